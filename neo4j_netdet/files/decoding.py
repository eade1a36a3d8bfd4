"""From a stream's bytes, in whatever encoding, to blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from ..model.errors import InputError
from ..model.notes import Notes

BLOCK = 1 << 22  # bytes read at a time
SNIFFED_BYTES = 4000  # in which to look for the zeros of UTF-16
# Byte order marks. UTF-32 comes first, since one of its marks begins with one of UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Where XML, and the header of OFX, name their encoding.
DECLARATION = re.compile(rb"""\s*(?:<\?xml[^>]*encoding\s*=\s*["']|OFXHEADER:[^<]*CHARSET:\s*)([\w-]+)""")


def utf8_blocks(stream: io.BufferedReader, encoding: str | None, name: str, notes: Notes) -> Iterator[bytes]:
    """A stream's text, in blocks of UTF-8. With no `encoding`, it is worked out from the bytes.

    A block may end within a line, but never within a character.
    """
    block = stream.read(BLOCK)
    encoding = encoding or _unicode_encoding(block)
    declaration = DECLARATION.match(block[:SNIFFED_BYTES])
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as utf-8, cp1252 or shift_jis.") from None
    line = 1
    only_ascii = True  # so far, which leaves the encoding open
    while block:
        following = stream.read(BLOCK)
        half_a_character, _ = decoder.getstate()
        if encoding or not block.isascii() or half_a_character:
            try:
                text = decoder.decode(block, final=not following)
            except UnicodeError as error:
                # Text that is largely valid UTF-8 is damaged or mixed; any code page would garble it.
                may_guess = not encoding and only_ascii and not _mostly_utf8(block)
                code_page = (_declared_encoding(declaration, block) or _code_page(block)) if may_guess else None
                if not code_page:
                    row = line + block.count(b"\n", 0, getattr(error, "start", 0))
                    raise InputError(
                        f"{name} is not {encoding or 'UTF-8'} text (row {row}). Save it as UTF-8, or set encoding."
                    ) from None
                encoding = code_page
                notes.say(f"{name} is not UTF-8, so it was read as {encoding}. Set encoding if its names look wrong.")
                decoder = codecs.getincrementaldecoder(encoding)()
                text = decoder.decode(block)
            only_ascii = only_ascii and text.isascii()
            block = text.replace("\ufeff", "").encode()
        line += count_lines(block)
        yield block if following else block.rstrip(b"\x1a\0")  # old programs mark or pad the end of a file
        block = following


def count_lines(block: bytes) -> int:
    """The number of line feeds in a block."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte order mark names, or UTF-16 if many bytes are zero."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    sample = head[:SNIFFED_BYTES]
    if sample.count(0) <= len(sample) / 4:
        return None
    return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"


def _mostly_utf8(data: bytes) -> bool:
    """Whether more bytes continue a valid UTF-8 character than are invalid."""
    lenient = data.decode("utf-8", "ignore")
    valid_bytes = len(lenient.encode())
    continuing = valid_bytes - len(lenient)
    invalid = len(data) - valid_bytes
    return continuing > invalid


def _declared_encoding(declaration: re.Match[bytes] | None, block: bytes) -> str | None:
    """The encoding that a file declares, if its bytes bear that out. A file saved anew keeps its old declaration."""
    if not declaration:
        return None
    encoding = declaration[1].decode()
    try:
        "".encode(encoding)
        text = codecs.getincrementaldecoder(encoding)().decode(block)
    except (LookupError, UnicodeError):
        return None
    has_controls = re.search("[\x80-\x9f]", text)  # as when Windows text is called ISO-8859-1
    return encoding if "<" in text and not has_controls else None


def _code_page(data: bytes) -> str | None:
    """The likeliest encoding of text that is not Unicode.

    Western text has its accents one or two at a time, which is too little for a statistical guess.
    """
    runs = re.findall(rb"[\x80-\xff]+", data)
    long_runs = sum(len(run) > 2 for run in runs)
    if long_runs <= len(runs) / 10 and "\ufffd" not in data.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to load

    whole_lines = data[: data.rfind(b"\n") + 1]
    best = from_bytes(whole_lines or data).best()
    return best.encoding if best else None
