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
from typing import IO, NamedTuple, TypeAlias

import pyarrow as pa

from ..model.errors import InputError, nearest
from ..model.notes import Notes
from ..model.progress import progress
from .limits import NESTED_ARCHIVES, Allowance, LimitError

LARGE = 50 << 20  # bytes, from which progress is shown
TAR_BLOCK = 512  # bytes: enough to recognise any packing
TAR_SIGNATURE = slice(257, 262)  # where a tar archive says "ustar"
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}  # a ZIP archive with one of these is a workbook

Stream: TypeAlias = IO[bytes] | io.BufferedIOBase

# For each kind of compression, a pattern of its first bytes and what undoes it.
PACKINGS: dict[bytes, Callable[[io.BufferedReader], Stream]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"\xfd7zXZ\0": lzma.LZMAFile,
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
# What the unpackers raise for a damaged or locked file.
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


class UnpackedFile(NamedTuple):
    """One file, unpacked and ready to read."""

    name: str
    stream: io.BufferedReader
    chosen: bool  # False if it merely lay in a folder or an archive, and so may be no table at all
    allowance: Allowance


def expand(names: Sequence[str | Path], notes: Notes) -> dict[Path, bool]:
    """The files that these names, patterns and folders stand for, each once; and whether it was chosen."""
    files: dict[Path, tuple[Path, bool]] = {}
    for name in names:
        for match in _matches(name):
            inside = _files_within(match)
            chosen = not inside
            for file in inside or [match]:
                if file.resolve() in files:
                    notes.say(f"{file.name} was named more than once, and read once.")
                files.setdefault(file.resolve(), (file, chosen))
    return dict(files.values())


def _matches(name: str | Path) -> list[Path]:
    """The path with this name, or else those that match it as a pattern."""
    path = Path(name).expanduser()
    if str(name) == "-" or path.exists():
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        others = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"There is no file {path}. {nearest(path.name, others[:5000], 3)}")
    return matches


def _files_within(path: Path) -> list[Path]:
    """The files in a folder, at any depth, but for hidden ones. Empty if the path is itself a file."""
    files = [file for file in sorted(path.rglob("*")) if file.is_file() and not _hidden(file.relative_to(path))]
    if path.is_dir() and not files:
        raise InputError(f"The folder {path} holds no files. Name one that does.")
    return files


def open_all(
    names: Sequence[str | Path], notes: Notes, glance: Callable[[Iterator[UnpackedFile]], None] | None = None
) -> Iterator[UnpackedFile]:
    """Each file that the names stand for, unpacked. A stream is good until the next is asked for.

    '-' is standard input. `glance` gets the files of each path beforehand, since a pipe cannot be opened twice.
    """
    for path, chosen in expand(names, notes).items():
        with _opened(path) as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            if glance:
                stream = _buffered(_Metered(file, path.name, lambda _: None))
                glance(_unpacked(UnpackedFile(path.name, stream, chosen, Allowance(path.name, size)), 0))
                file.seek(0)
            display = progress(f"Reading {path.name}", size) if size > LARGE else _no_progress()
            with display as advance:
                stream = _buffered(_Metered(file, path.name, advance))
                yield from _unpacked(UnpackedFile(path.name, stream, chosen, Allowance(path.name, size)), 0)


def seekable(stream: io.BufferedReader) -> IO[bytes]:
    """The stream, or a copy of it on disk, for formats that are read from their end."""
    return stream if stream.seekable() else _spooled(stream)


def _spooled(stream: IO[bytes]) -> IO[bytes]:
    """A copy of a stream in a temporary file."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """A file or standard input, as a stream that can seek."""
    try:
        file = _spooled(sys.stdin.buffer) if str(path) == "-" else path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a file that you may read.") from None
    with file:
        yield file if file.seekable() else _spooled(file)


def _unpacked(file: UnpackedFile, depth: int) -> Iterator[UnpackedFile]:
    """The file itself if it is not packed, or else each file within it. `depth` counts the layers undone so far."""
    head = file.stream.peek(TAR_BLOCK)
    if depth > NESTED_ARCHIVES:
        raise LimitError(f"{file.name} is packed more than {NESTED_ARCHIVES} times over. Unpack it yourself.")
    decompress = next((undo for signature, undo in PACKINGS.items() if re.match(signature, head)), None)
    try:
        if decompress:
            yield from _unpacked(_inner(file, file.name, decompress(file.stream), file.chosen), depth + 1)
        elif head[TAR_SIGNATURE] == b"ustar":
            yield from _from_tar(file, depth)
        elif head.startswith(b"PK\3\4"):
            yield from _from_zip(file, depth)
        else:
            yield file
    except BROKEN as error:
        raise _damaged(file.name, error) from None


def _from_tar(file: UnpackedFile, depth: int) -> Iterator[UnpackedFile]:
    """The files in a tar archive, unpacked."""
    with tarfile.open(fileobj=file.stream, mode="r|") as tar:
        for member in tar:
            if not member.isfile() or _hidden(Path(member.name)):
                continue
            stream = tar.extractfile(member)
            if stream:
                yield from _unpacked(_inner(file, member.name, stream, chosen=False), depth + 1)


def _from_zip(file: UnpackedFile, depth: int) -> Iterator[UnpackedFile]:
    """The files in a ZIP archive, unpacked. A workbook is such an archive too, and is left whole."""
    whole = seekable(file.stream)
    archive = zipfile.ZipFile(whole)
    if WORKBOOK_MEMBERS & set(archive.namelist()):
        whole.seek(0)
        yield file._replace(stream=_buffered(_Metered(whole, file.name, lambda _: None)))
        return
    members = [info for info in archive.infolist() if not info.is_dir() and not _hidden(Path(info.filename))]
    chosen = file.chosen and len(members) == 1
    for info in members:
        yield from _unpacked(_inner(file, info.filename, archive.open(info), chosen), depth + 1)


def _inner(outer: UnpackedFile, name: str, stream: Stream, chosen: bool) -> UnpackedFile:
    """A file packed within another. What is read of it counts against the outer file's allowance."""
    metered = _Metered(stream, name, outer.allowance.spend, rewinds=False)
    return UnpackedFile(name, _buffered(metered), chosen, outer.allowance)


class _Metered(io.RawIOBase):
    """A stream that reports each amount read, and puts a failure to unpack into plain words."""

    def __init__(self, source: Stream, name: str, report: Callable[[int], None], rewinds: bool = True) -> None:
        self.source = source
        self.file_name = name
        self.report = report
        self.rewinds = rewinds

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
    """Whether a path is hidden, or is what macOS or Office leaves beside a file."""
    return any(part.startswith((".", "__MACOSX", "~$")) and part != ".." for part in path.parts)


@contextmanager
def _no_progress() -> Iterator[Callable[[int], None]]:
    yield lambda _: None
