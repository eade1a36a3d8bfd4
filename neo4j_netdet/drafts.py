"""Write a file whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .model.errors import InputError


def check_writable(path: str | Path, *inputs: str | Path | None) -> None:
    """Refuse a path that cannot be written or that is also an input: before the work, not after it."""
    path = Path(path)
    not_a_file = path.exists() and not path.is_file()
    if not_a_file or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists and that you may write to.")
    if any(path.resolve() == Path(other).resolve() for other in inputs if other):
        raise InputError(f"{path} is also an input. Choose another name for the output.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's place only when it is whole."""
    check_writable(path)
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
