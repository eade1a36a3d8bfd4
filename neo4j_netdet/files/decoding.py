"""From a file's bytes to text: compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from pathlib import Path

import pyarrow as pa

from ..model.errors import InputError, nearest
from ..model.notes import Notes

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def contents(path: Path) -> bytes:
    """The file's bytes, unpacked. What a file is comes from its first bytes, not its name. '-' is standard input."""
    try:
        data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except FileNotFoundError:
        others = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"There is no file {path}. {nearest(path.name, others[:5000], 3)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a file that you may read.") from None
    try:
        for magic, unpack in (
            (b"\x1f\x8b", gzip.decompress),
            (b"\xfd7zXZ\0", lzma.decompress),
            (b"\x28\xb5\x2f\xfd", _unzstd),
        ):
            if data.startswith(magic):
                return unpack(data)
        if re.match(rb"BZh\d1AY", data):
            return bz2.decompress(data)
        if data.startswith(b"PK\3\4"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return data
            if len(names) != 1:
                raise InputError(f"{path} holds {len(names)} files. Unpack it, and name the one to read.")
            return archive.read(names[0])
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Get a whole copy of it.") from None
    return data


def _unzstd(data: bytes) -> bytes:
    return pa.CompressedInputStream(pa.BufferReader(data), "zstd").read()


def decode(data: bytes, encoding: str | None, path: Path, notes: Notes) -> str:
    encoding = encoding or next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if not encoding and data[:4000].count(0) > min(len(data), 4000) / 4:
        encoding = "utf-16-le" if data[1:4000:2].count(0) > data[:4000:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").replace("\ufeff", "").rstrip("\x1a\0")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeDecodeError as error:
        # Text that is largely valid UTF-8 is damaged or mixed; any code page would garble it.
        lenient = data.decode("utf-8", "ignore")
        mostly_utf8 = len(lenient.encode()) - len(lenient) > len(data) - len(lenient.encode())
        if encoding or mostly_utf8 or not (guess := _code_page(data)):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path} is not {encoding or 'UTF-8'} text (row {line}). Save it as UTF-8, or set encoding."
            ) from None
    notes.say(f"{path.name} is not UTF-8, so it was read as {guess}. Set encoding if its names look wrong.")
    return data.decode(guess)


def _code_page(data: bytes) -> str | None:
    """Western text has its accents one or two at a time, which is too little for a statistical guess."""
    runs = re.findall(rb"[\x80-\xff]+", data[:2_000_000])
    if sum(len(run) > 2 for run in runs) <= len(runs) / 10 and "\ufffd" not in data.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best else None
