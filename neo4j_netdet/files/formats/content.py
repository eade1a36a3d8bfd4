"""What a format is given to recognise and to read."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

from ...model.notes import Notes
from ..decoding import utf8_blocks
from ..finding import UnpackedFile

SIGNATURE_BYTES = 8  # enough to tell the binary formats apart


class Content:
    """One unpacked file, as bytes or as text.

    A binary format looks at `signature` and reads `file.stream`. A text format looks at `first_block` and reads
    `blocks()`, which are UTF-8 whatever the file's encoding. Nothing is decoded until one of those two is used.
    """

    def __init__(self, file: UnpackedFile, encoding: str | None, notes: Notes) -> None:
        self.file = file
        self.name = file.name
        self.signature = file.stream.peek(SIGNATURE_BYTES)
        self._blocks = utf8_blocks(file.stream, encoding, file.name, notes)

    @cached_property
    def first_block(self) -> bytes:
        """The start of the text."""
        return next(self._blocks, b"")

    def blocks(self) -> Iterator[bytes]:
        """All of the text, from its start. It can be read only once."""
        return chain([self.first_block], self._blocks)
