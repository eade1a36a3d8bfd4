"""From names, patterns and folders to open streams, unpacked. What a file is comes from its bytes, not its name."""

import bz2
import glob
import gzip
import io
import lzma
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import pyarrow as pa

from ..model.errors import InputError, nearest
from ..model.notes import Notes
from ..model.progress import progress
from .limits import NESTED_ARCHIVES, Allowance, LimitError

LARGE = 50 << 20  # bytes, from which progress is shown
PACKINGS: dict[bytes, Callable[[io.BufferedReader], IO[bytes] | io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"\xfd7zXZ\0": lzma.LZMAFile,
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
BROKEN = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)


class Opened(NamedTuple):
    name: str
    stream: io.BufferedReader
    chosen: bool  # False if it merely lay in a folder or an archive, and so may be no table at all
    allowance: Allowance


def expand(names: Sequence[str | Path], notes: Notes) -> dict[Path, bool]:
    """The files that these names, patterns and folders stand for, each once; and whether it was chosen."""
    files: dict[Path, tuple[Path, bool]] = {}
    for name in names:
        path = Path(name).expanduser()
        matches = [path]
        if str(name) != "-" and not path.exists():
            matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        if not matches:
            others = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"There is no file {path}. {nearest(path.name, others[:5000], 3)}")
        for match in matches:
            inside = [
                file for file in sorted(match.rglob("*")) if file.is_file() and not _hidden(file.relative_to(match))
            ]
            if match.is_dir() and not inside:
                raise InputError(f"The folder {match} holds no files. Name one that does.")
            for file in inside or [match]:
                if file.resolve() in files:
                    notes.say(f"{file.name} was named more than once, and read once.")
                files.setdefault(file.resolve(), (file, not inside))
    return dict(files.values())


def open_all(names: Sequence[str | Path], notes: Notes) -> Iterator[Opened]:
    """Each stream is good until the next is asked for. '-' is standard input."""
    for path, chosen in expand(names, notes).items():
        with _opened(path) as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            with progress(f"Reading {path.name}", size) if size > LARGE else _no_progress() as advance:
                stream = _buffered(_Metered(file, path.name, advance))
                yield from _unpacked(Opened(path.name, stream, chosen, Allowance(path.name, size)), 0)


def seekable(stream: io.BufferedReader) -> IO[bytes]:
    """The stream, or a copy of it on disk, for formats that are read from their end."""
    return stream if stream.seekable() else _spooled(stream)


def _spooled(stream: IO[bytes]) -> IO[bytes]:
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = _spooled(sys.stdin.buffer) if str(path) == "-" else path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a file that you may read.") from None
    with file:
        yield file if file.seekable() else _spooled(file)


def _unpacked(file: Opened, depth: int) -> Iterator[Opened]:
    head = file.stream.peek(512)
    if depth > NESTED_ARCHIVES:
        raise LimitError(f"{file.name} is packed more than {NESTED_ARCHIVES} times over. Unpack it yourself.")

    def within(name: str, stream: IO[bytes] | io.BufferedIOBase, chosen: bool) -> Iterator[Opened]:
        metered = _buffered(_Metered(stream, name, file.allowance.spend, rewinds=False))
        return _unpacked(Opened(name, metered, chosen, file.allowance), depth + 1)

    try:
        if unpack := next((unpack for magic, unpack in PACKINGS.items() if re.match(magic, head)), None):
            yield from within(file.name, unpack(file.stream), file.chosen)
        elif head[257:262] == b"ustar":
            with tarfile.open(fileobj=file.stream, mode="r|") as tar:
                for member in tar:
                    if member.isfile() and not _hidden(Path(member.name)) and (stream := tar.extractfile(member)):
                        yield from within(member.name, stream, False)
        elif head.startswith(b"PK\3\4"):
            archive = zipfile.ZipFile(whole := seekable(file.stream))
            members = [info for info in archive.infolist() if not info.is_dir() and not _hidden(Path(info.filename))]
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
                whole.seek(0)
                yield file._replace(stream=_buffered(_Metered(whole, file.name, lambda _: None)))
                return
            for info in members:
                yield from within(info.filename, archive.open(info), file.chosen and len(members) == 1)
        else:
            yield file
    except BROKEN as error:
        raise _damaged(file.name, error) from None


class _Metered(io.RawIOBase):
    """Reports each amount read, and puts a failure to unpack into plain words."""

    def __init__(
        self, source: IO[bytes] | io.BufferedIOBase, name: str, report: Callable[[int], None], rewinds: bool = True
    ) -> None:
        self.source, self.file_name, self.report, self.rewinds = source, name, report, rewinds

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.rewinds

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.source.seek(offset, whence) if self.rewinds else super().seek(offset, whence)

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        try:
            data = self.source.read(len(buffer))
        except BROKEN as error:
            raise _damaged(self.file_name, error) from None
        self.report(len(data))
        buffer[: len(data)] = data
        return len(data)


def _buffered(raw: _Metered) -> io.BufferedReader:
    return io.BufferedReader(raw)


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"Cannot unpack {name}: {error}. Get a whole copy of it, with no password.")


def _hidden(path: Path) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) and part != ".." for part in path.parts)


@contextmanager
def _no_progress() -> Iterator[Callable[[int], None]]:
    yield lambda _: None
