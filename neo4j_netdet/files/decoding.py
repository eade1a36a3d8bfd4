"""From a stream's bytes, in whatever encoding, to blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from ..model.errors import InputError
from ..model.notes import Notes

BLOCK = 1 << 22
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def utf8_blocks(stream: io.BufferedReader, encoding: str | None, name: str, notes: Notes) -> Iterator[bytes]:
    """A block may end within a line, but never within a character."""
    block = stream.read(BLOCK)
    encoding = encoding or _marked(block)
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as utf-8, cp1252 or shift_jis.") from None
    line, only_ascii = 1, True
    while block:
        following = stream.read(BLOCK)
        if encoding or not block.isascii() or decoder.getstate()[0]:
            try:
                text = decoder.decode(block, final=not following)
            except UnicodeError as error:
                # Text that is largely valid UTF-8 is damaged or mixed; any code page would garble it.
                if encoding or not only_ascii or _mostly_utf8(block) or not (encoding := _code_page(block)):
                    row = line + block.count(b"\n", 0, getattr(error, "start", 0))
                    raise InputError(
                        f"{name} is not {encoding or 'UTF-8'} text (row {row}). Save it as UTF-8, or set encoding."
                    ) from None
                notes.say(f"{name} is not UTF-8, so it was read as {encoding}. Set encoding if its names look wrong.")
                decoder = codecs.getincrementaldecoder(encoding)()
                text = decoder.decode(block)
            only_ascii, block = only_ascii and text.isascii(), text.replace("\ufeff", "").encode()
        line += count_lines(block)
        yield block if following else block.rstrip(b"\x1a\0")
        block = following


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _marked(head: bytes) -> str | None:
    if marked := next((name for mark, name in MARKS.items() if head.startswith(mark)), None):
        return marked
    if head[:4000].count(0) > min(len(head), 4000) / 4:
        return "utf-16-le" if head[1:4000:2].count(0) > head[:4000:2].count(0) else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    lenient = data.decode("utf-8", "ignore")
    return len(lenient.encode()) - len(lenient) > len(data) - len(lenient.encode())


def _code_page(data: bytes) -> str | None:
    """Western text has its accents one or two at a time, which is too little for a statistical guess."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    if sum(len(run) > 2 for run in runs) <= len(runs) / 10 and "\ufffd" not in data.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to load

    best = from_bytes(data[: data.rfind(b"\n") + 1] or data).best()
    return best.encoding if best else None
