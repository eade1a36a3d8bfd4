"""How many tracks may be read at once."""

import psutil

from .errors import InputError

BYTES_PER_TRACK = 300  # to read and solve


def usable_memory() -> int:
    return psutil.virtual_memory().total


def most_tracks(limit: int | None = None) -> int:
    """The limit given, or else what half of the memory holds."""
    return limit or usable_memory() // 2 // BYTES_PER_TRACK


def check_size(
    tracks: int,
    limit: int | None,
    remedy: str = "Narrow it with a time window (since, until or last), hops, or a local read of the top leads",
    how_many: str = "up to",
) -> None:
    if tracks > most_tracks(limit):
        raise InputError(
            f"This would read {how_many} {tracks:,} tracks (about {tracks * BYTES_PER_TRACK / 1e6:,.0f} MB), "
            f"over the limit of {most_tracks(limit):,}. {remedy}; or raise max_tracks."
        )
