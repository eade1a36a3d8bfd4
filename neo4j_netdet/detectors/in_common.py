"""A group's dealings, and what its members have in common. Each statement is a count that anyone can redo."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from math import fsum

import numpy as np
import pandas as pd

from ..model.durations import spoken
from ..model.evidence import When
from ..model.notes import plural
from ..model.plain import plain
from ..model.times import elapsed
from ..model.tracks import Tracks
from ..model.values import Record
from ..report.words import exactly, moment, period
from .facts import names, shown_values, when

PAIRS = 200  # rows in the table of dealings
FEWEST = 3  # members, or dealings, that make a pattern
MOST = 0.8  # the share of the dealings that counts as most of them
COMMONPLACE = 0.2  # an amount or a value that this share of everyone else has too tells nothing
NARROW = 1.25  # amounts are alike if the largest is at most this many times the smallest
BRIEF = 0.1  # a burst is at most this share of the time for which the members were active
TOLD = 2  # patterns of each kind


class GroupDealings:
    """All the tracks of some members, which are positions in `tracks`. A track to oneself is no dealing."""

    def __init__(self, tracks: Tracks, members: np.ndarray) -> None:
        self.tracks = tracks
        self.members = members
        self.is_member = np.zeros(len(tracks.ids), bool)
        self.is_member[members] = True
        track = np.unique(tracks.ends.slot[tracks.ends.of_all(members)] >> 1)
        track = track[tracks.source[track] != tracks.target[track]]
        amounts = np.nan if tracks.amounts is None else tracks.amounts[track]
        columns = {"source": tracks.source[track], "target": tracks.target[track], "time": tracks.time[track]}
        self.all = pd.DataFrame(columns | {"amount": amounts})
        self.among = self.all[self.is_member[self.all["source"]] & self.is_member[self.all["target"]]]

    def part(self) -> Record:
        """The group's part of a case file."""
        return plain(
            {
                "size": len(self.members),
                "dealings": len(self.among),
                "worth": self._worth(self.among),
                "when": period(*self._span(self.among)) if len(self.among) else "",
                "pairs": self._pairs(),
                "pair_count": len(self.among.groupby(["source", "target"])),
                "in_common": [*self._fans(), *self._amounts(), *self._burst(), *self._contacts(), *self._properties()],
            }
        )

    def _pairs(self) -> list[Record]:
        """The dealings among the members, summed for each sender and receiver; the largest first."""
        totals = self.among.groupby(["source", "target"]).agg(
            dealings=("time", "size"), worth=("amount", "sum"), first=("time", "min"), last=("time", "max")
        )
        totals = totals.sort_values(["worth", "dealings"], ascending=False, kind="stable")[:PAIRS]
        ids = self.tracks.ids
        times = zip(totals["first"].to_numpy(), totals["last"].to_numpy(), strict=True)
        return [
            {
                "source": str(ids[source]),
                "target": str(ids[target]),
                "dealings": dealings,
                "worth": None if self.tracks.amounts is None else worth,
                "first": moment(when(first)),
                "last": moment(when(last)),
            }
            for (source, target), dealings, worth, (first, last) in zip(
                totals.index, totals["dealings"], totals["worth"], times, strict=True
            )
        ]

    def _fans(self) -> Iterator[str]:
        """One node that paid the very same amount to several members, or got it from them."""
        for centre_role, member_role in (("source", "target"), ("target", "source")):
            with_members = self.all[self.is_member[self.all[member_role]]]
            reach = with_members.groupby([centre_role, "amount"])[member_role].nunique()
            reach = reach[reach >= FEWEST].sort_values(ascending=False, kind="stable")
            telling = (fan for fan in reach.index if not self._is_commonplace(fan[1]))
            for centre, sum_ in islice(telling, TOLD):
                rows = with_members[(with_members[centre_role] == centre) & (with_members["amount"] == sum_)]
                whom = plural(reach[centre, sum_], "other member" if self.is_member[centre] else "member")
                verb = (
                    f"paid exactly {exactly(sum_)} to"
                    if centre_role == "source"
                    else f"got exactly {exactly(sum_)} from"
                )
                outside = "" if self.is_member[centre] else ", which is not in the group,"
                yield f"{self._name(centre)}{outside} {verb} {whom}{period(*self._span(rows))}."

    def _amounts(self) -> Iterator[str]:
        """Dealings among the members that are mostly for one amount, or all for like amounts."""
        amounts = self.among["amount"].dropna()
        if len(amounts) < FEWEST:
            return
        usual = amounts.mode().iloc[0]
        repeats = int((amounts == usual).sum())
        if repeats >= MOST * len(amounts):
            if not self._is_commonplace(usual):
                yield f"{_so_many(repeats, len(amounts))} dealings among them are for exactly {exactly(usual)}."
        elif amounts.max() <= NARROW * amounts.min() and not self._is_commonplace(amounts.min(), amounts.max()):
            between = f"between {exactly(amounts.min())} and {exactly(amounts.max())}"
            yield f"All {len(amounts):,} dealings among them are for {between}."

    def _burst(self) -> Iterator[str]:
        """Most of the dealings among the members, within a small part of the time for which they were active."""
        timed = self.among.dropna(subset="time").sort_values("time")
        if len(timed) < FEWEST:
            return
        seconds = elapsed(timed["time"].to_numpy(), self.tracks.origin)
        longest = BRIEF * np.ptp(elapsed(self.all["time"].dropna().to_numpy(), self.tracks.origin))
        stops = np.searchsorted(seconds, seconds + longest, "right")
        start = int(np.argmax(stops - np.arange(len(seconds))))
        burst = timed[start : stops[start]]
        if longest and len(burst) >= max(FEWEST, MOST * len(timed)):
            length = seconds[stops[start] - 1] - seconds[start]
            within = f"within {spoken(length)}," if length else "at one time,"
            yield f"{_so_many(len(burst), len(timed))} dealings among them fall {within}{period(*self._span(burst))}."

    def _contacts(self) -> Iterator[str]:
        """Outsiders that deal with at least half of the members."""
        between = self.all.drop(self.among.index)
        sent = self.is_member[between["source"]]
        pairs = pd.DataFrame(
            {
                "member": np.where(sent, between["source"], between["target"]),
                "outsider": np.where(sent, between["target"], between["source"]),
            }
        )
        known_to = pairs.groupby("outsider")["member"].nunique().sort_values(ascending=False, kind="stable")
        for outsider, count in known_to[known_to >= self._enough][:TOLD].items():
            name = self._name(int(outsider))
            yield f"{name}, which is not in the group, deals with {count:,} of the {len(self.members):,} members."

    def _properties(self) -> Iterator[str]:
        """A value of a shown property that at least half of the members have, and few others."""
        shown = pd.DataFrame(shown_values(self.tracks, self.members), columns=self.tracks.shown.columns)
        for place, (name, values) in enumerate(shown.items()):
            counts = values[values != ""].sort_values().value_counts(sort=False)
            if counts.empty or counts.max() < self._enough:
                continue
            example = self.members[int(np.argmax(values == counts.idxmax()))]
            everyones = self.tracks.shown.iloc[:, place].astype(str)
            if (everyones[~self.is_member] == everyones.iloc[example]).mean() < COMMONPLACE:
                yield f"{_so_many(counts.max(), len(values))} members have the same {name}: {counts.idxmax()}."

    @cached_property
    def _enough(self) -> float:
        return max(FEWEST, len(self.members) / 2)

    def _is_commonplace(self, least: float, most: float | None = None) -> bool:
        """Whether many of the dealings that involve no member are for such an amount too."""
        others = self._others_amounts
        alike = (others >= least) & (others <= (least if most is None else most))
        return bool(len(others)) and alike.mean() >= COMMONPLACE

    @cached_property
    def _others_amounts(self) -> np.ndarray:
        tracks = self.tracks
        assert tracks.amounts is not None
        return tracks.amounts[~self.is_member[tracks.source] & ~self.is_member[tracks.target]]

    def _worth(self, rows: pd.DataFrame) -> float | None:
        return None if self.tracks.amounts is None else fsum(rows["amount"].dropna())

    def _span(self, rows: pd.DataFrame) -> tuple[When, When]:
        times = rows["time"].to_numpy()
        return when(np.fmin.reduce(times)), when(np.fmax.reduce(times))

    def _name(self, node: int) -> str:
        node_id = self.tracks.ids[node]
        shown = names(self.tracks, [node_id]).get(node_id)
        return f"{node_id} ({shown})" if shown else str(node_id)


def _so_many(count: int, total: int) -> str:
    return f"All {total:,}" if count == total else f"{count:,} of the {total:,}"
