"""How many tracks may be read at once."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from .errors import InputError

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


def check_size(
    tracks: int,
    limit: int | None,
    remedy: str = "Narrow it with a time window (since, until or last), hops, or a local read of the top leads",
    how_many: str = "up to",
) -> None:
    """Refuse a read of more tracks than the limit, or than memory holds if there is none."""
    if tracks > most_tracks(limit):
        raise InputError(
            f"This would read {how_many} {tracks:,} tracks (about {tracks * BYTES_PER_TRACK / 1e6:,.0f} MB), "
            f"over the limit of {most_tracks(limit):,}. {remedy}; or raise max_tracks."
        )
