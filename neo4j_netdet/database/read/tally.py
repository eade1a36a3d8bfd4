"""Count the tracks that a read would keep, fetching little more than it takes to pass a limit.

Only the client can say whether a row is kept, since the server reads no text times and leaves a window's edges open.
So the server leaves out what it surely can, and sends the rest in pages, which are cleaned as any read's rows are.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.errors import AmbiguousDateError
from ...model.notes import Notes
from ..names import internal
from .links import CHUNK, Chunk, Links, Page
from .nodes import Nodes

FIRST_LISTS = 8  # rows in the first page, where each holds a list of times of unknown length
GROWTH = 4  # a later page holds at most this many times the rows before it, and at least that fraction of them
LARGEST_PAGE = 4 * CHUNK


class Share(NamedTuple):
    """Some of a shape's tracks: those whose `anchor` (a, b or x) has one of the `ids`, less those of certain ends."""

    links: Links
    anchor: str
    ids: np.ndarray
    not_from: np.ndarray
    not_to: np.ndarray


@dataclass(frozen=True)
class Tally:
    """The counter of kept tracks among some nodes."""

    nodes: Nodes

    def passes(self, limit: int, shares: Iterable[Share]) -> bool:
        """Whether the shares surely hold more than `limit` tracks.

        The count is exact, but for pages whose dates do not show whether the day comes first. Those are not counted,
        so whoever goes on to read the tracks must count them again.
        """
        kept = 0
        for share in shares:
            kept += self._count(share, limit + 1 - kept)
            if kept > limit:
                return True
        return False

    def _count(self, share: Share, enough: int) -> int:
        """How many tracks a share holds. The count stops at the page that makes it `enough`."""
        links = share.links
        condition = f"{links.usable} AND {self._ends_are_kept}"
        parameters = {"not_from": share.not_from.tolist(), "not_to": share.not_to.tolist()}
        size = min(enough, FIRST_LISTS if links.has_lists else CHUNK)
        fetched = 0
        kept = 0
        while kept < enough:
            chunks = links.fetch(share.anchor, share.ids, Page(size, fetched, condition, parameters))
            if len(chunks) > 1:  # the server needed smaller steps, and each of those has its own pages
                return self._count_halves(share, enough)
            rows = len(chunks[0]["source"])
            fetched += rows
            kept += self._kept(links, chunks)
            if rows < size:
                break
            size = _next_size(fetched, kept, enough)
        return kept

    def _count_halves(self, share: Share, enough: int) -> int:
        """The same count, for one half of the ids and then the other."""
        kept = 0
        for ids in np.array_split(share.ids, 2):
            kept += self._count(share._replace(ids=ids), enough - kept)
        return kept

    @property
    def _ends_are_kept(self) -> str:
        """A condition on `a` and `b`: that each has a key, and that they are not among $not_from and $not_to."""
        keyed = f"all(n IN [a, b] WHERE {self.nodes.fields['key']} IS NOT NULL)"
        return f"{keyed} AND NOT {internal('a')} IN $not_from AND NOT {internal('b')} IN $not_to"

    def _kept(self, links: Links, chunks: list[Chunk]) -> int:
        """How many tracks a page surely makes."""
        try:
            return len(links.clean(chunks, Notes(), self.nodes.name).time)
        except AmbiguousDateError:
            return 0


def _next_size(fetched: int, kept: int, enough: int) -> int:
    """The rows that should make up the count, if they are like those fetched so far."""
    needed = math.ceil((enough - kept) * fetched / max(kept, 1))
    return min(max(needed, fetched // GROWTH, 1), GROWTH * fetched, LARGEST_PAGE)
