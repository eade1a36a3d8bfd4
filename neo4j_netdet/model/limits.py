"""How many tracks may be read at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import psutil

from .errors import InputError
from .rows import Reading

BYTES_PER_TRACK = 300  # to read and solve


@cache
def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory, or less if this process's control group or one above it is limited, as in a container."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            groups |= {group, *group.parents}
    limits = [psutil.virtual_memory().total]
    for group in groups:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):  # versions 2 and 1
            with suppress(OSError, ValueError):  # no limit is written as "max"
                limits.append(int((root / "sys/fs/cgroup" / file).read_text()))
    return min(limits)


def most_tracks(limit: int | None = None) -> int:
    """The limit given, or else what half of the memory holds."""
    return limit or usable_memory() // 2 // BYTES_PER_TRACK


def check_size(tracks: int, limit: int | None, remedy: str = "Read less", how_many: str = "up to") -> None:
    """Refuse a read of more tracks than the limit, or than memory holds if there is none."""
    if tracks > most_tracks(limit):
        raise InputError(
            f"This would read {how_many} {tracks:,} dealings (about {tracks * BYTES_PER_TRACK / 1e6:,.0f} MB), "
            f"over the limit of {most_tracks(limit):,}. {remedy}; or raise max_tracks."
        )


@dataclass(frozen=True)
class ReadLimit:
    """The two limits on a read, and what the user can do about each.

    `max_tracks` limits the tracks that are kept. Rows that are fetched and then dropped count only against the memory.
    """

    max_tracks: int | None
    fewer_tracks: Sequence[str]  # remedies, each an order such as "lower hops"
    fewer_rows: Sequence[str]

    @property
    def tracks(self) -> int:
        """The most tracks that may be kept."""
        return most_tracks(self.max_tracks)

    @property
    def rows(self) -> int:
        """The most rows that may be fetched."""
        return max(self.tracks, most_tracks())

    def advising(self, *remedies: str) -> "ReadLimit":
        """The same limits, with more remedies that help against both."""
        return replace(self, fewer_tracks=[*self.fewer_tracks, *remedies], fewer_rows=[*self.fewer_rows, *remedies])

    def check_tracks(self, tracks: int, how_many: str) -> None:
        """Refuse to keep too many tracks. `how_many` is a word such as "about"."""
        check_size(tracks, self.tracks, _advice(self.fewer_tracks), how_many)

    def check_rows(self, rows: int, how_many: str) -> None:
        """Refuse to fetch too many rows."""
        check_size(rows, self.rows, _advice(self.fewer_rows), how_many)


def has_window(reading: Reading) -> bool:
    """Whether a read keeps only the rows of a time window."""
    return reading.since is not None or reading.until is not None


def window_remedy(reading: Reading) -> str:
    """The advice to set a time window, or to narrow the one that is set."""
    return "narrow the time window" if has_window(reading) else "set a time window (since, until or last)"


def _advice(remedies: Sequence[str]) -> str:
    """Some remedies as the start of a sentence: 'Do this, do that, or do the other'."""
    *others, last = remedies
    advice = f"{', '.join(others)}, or {last}" if others else last
    return advice[0].upper() + advice[1:]
