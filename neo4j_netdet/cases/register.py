"""Who appears in which cases."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ..report.words import listing
from .verdict import Party

NAMED = 5  # other cases, in one sentence
AS_WHAT = {"cue": "a cue", "confirmed": "confirmed", "member": "a member", "lead": "a top lead", "cleared": "cleared"}


@dataclass(frozen=True)
class Register:
    """For each case by name, the standing of its cues, its judged nodes, its members and its top leads."""

    cases: Mapping[str, Mapping[Party, str]]

    def elsewhere(self, party: Party, case: str) -> dict[str, str]:
        """A node's standing in each case but this one."""
        return {name: standing for name, standing in self._by_party.get(party, {}).items() if name != case}

    def remark(self, party: Party, case: str) -> list[str]:
        """A sentence on a node's other cases, if it has any."""
        others = [f"{AS_WHAT[standing]} in {name}" for name, standing in self.elsewhere(party, case).items()]
        return [f"In other cases, it is {listing(others[:NAMED], len(others))}."] if others else []

    def overlaps(self, case: str) -> dict[str, list[Party]]:
        """The nodes that a case shares with each other case."""
        shared: dict[str, list[Party]] = {}
        for party in self.cases[case]:
            for other in self.elsewhere(party, case):
                shared.setdefault(other, []).append(party)
        return dict(sorted(shared.items()))

    def count(self, case: str, standings: Iterable[str]) -> int:
        return sum(standing in standings for standing in self.cases[case].values())

    @cached_property
    def _by_party(self) -> dict[Party, dict[str, str]]:
        by_party: dict[Party, dict[str, str]] = {}
        for name, standings in sorted(self.cases.items()):
            for party, standing in standings.items():
                by_party.setdefault(party, {})[name] = standing
        return by_party
