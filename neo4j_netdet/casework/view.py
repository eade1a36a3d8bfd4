"""A case at one moment: its group, its open leads with their reasons, and what there is to say."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..cases.register import Register
from ..cases.verdict import Party
from ..database.store.cases import StoredCase
from ..detectors.results import OUR_COLUMNS
from ..model.notes import CAUTION, plural
from ..model.plain import printable
from ..model.values import Key, Record
from ..report.page import notebook
from ..report.words import listing

FIGURES = ("rank", "score", "threat", "chance")  # the columns that a lead takes from the ranking, where it has them
GROUP = ("cue", "confirmed")
OPEN = ("member", "lead")
SHOWN_LEADS = 5  # with their reasons, when a view is printed
NAMED = 12  # nodes of the group, likewise


@dataclass(frozen=True, repr=False)
class CaseView:
    """`nodes` has the group, then the open leads, then the cleared. `group`, `leads` and `cleared` are its parts."""

    stored: StoredCase
    case_file: Record  # that of the ranking that is shown
    register: Register
    notes: Sequence[str] = ()  # what just happened, what is new, and any warning

    @property
    def name(self) -> str:
        return self.stored.name

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """The columns id, any properties to show, rank, score, threat, member, standing, why and other_cases."""
        ranked = {Party.of(row["id"], self.stored.keys): row for row in self.case_file.get("nodes", [])}
        standings = self._standings(ranked)
        parts = (("cue",), ("confirmed",), OPEN, ("cleared",))
        parties = [party for part in parts for party in standings if standings[party] in part]
        rows = [self._row(party, standings[party], ranked.get(party, {})) for party in parties]
        figures = [name for name in FIGURES if name != "chance" or any("chance" in row for row in ranked.values())]
        columns = ["id", *self._shown, *figures, "member", "standing", "why", "other_cases"]
        return pd.DataFrame(rows, columns=columns).astype({"rank": "Int64", "score": float, "threat": float})

    @property
    def group(self) -> pd.DataFrame:
        """The cues and the confirmed."""
        return self._part(GROUP)

    @property
    def leads(self) -> pd.DataFrame:
        """The leads that have no verdict, the best first."""
        return self._part(OPEN)

    @property
    def cleared(self) -> pd.DataFrame:
        return self._part(("cleared",))

    @property
    def headline(self) -> str:
        """Where the case stands, in one sentence."""
        counts = self.nodes["standing"].value_counts()
        closing = self.stored.history.closing
        status = f"closed {closing.signature}" if closing else "open"
        cues = plural(counts.get("cue", 0), "cue")
        judged = f"{counts.get('confirmed', 0):,} confirmed, {counts.get('cleared', 0):,} cleared"
        return f"Case {self.name} ({status}): {cues}, {judged} and {plural(len(self.leads), 'open lead')} listed."

    def named(self, rows: pd.DataFrame) -> list[str]:
        """Each row's id, with its shown properties."""
        names = [", ".join(filter(None, values)) for values in rows[self._shown].to_numpy().tolist()]
        return [f"{node} ({name})" if name else str(node) for node, name in zip(rows["id"], names, strict=True)]

    def text(self, leads: int = SHOWN_LEADS) -> str:
        """The view as the command prints it: the headline, the notes, the group, and the next leads with reasons."""
        lines = [self.headline, *self.notes]
        lines.append(
            f"In the group: {listing(self.named(self.group[:NAMED]), len(self.group))}." if len(self.group) else ""
        )
        top = self.leads[:leads]
        for name, why in zip(self.named(top), top["why"], strict=True):
            lines += ["", f"Lead {name}"]
            lines.append(f"  {why}" if isinstance(why, str) else "  For its reasons, run 'netdet explain'.")
        if self.leads.empty:
            lines += ["", "No leads are open."]
        return "\n".join(map(printable, [*lines, "", CAUTION]))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        report = self.stored.report(self.register)
        return notebook(self.headline, self.nodes, self.notes, report.case_file(self.case_file))

    @property
    def _shown(self) -> list[str]:
        taken = {*OUR_COLUMNS, "why", "other_cases"}
        return [f"{name} (own)" if name in taken else name for name in self.case_file.get("show", [])]

    def _standings(self, ranked: dict[Party, Record]) -> dict[Party, str]:
        """The open leads as this ranking orders them, and the rest as the verdicts have them."""
        settled = {party: standing for party, standing in self.stored.standings.items() if standing not in OPEN}
        leads = {party: row["tier"] for party, row in ranked.items() if row["tier"] in OPEN and party not in settled}
        freed = {party: "lead" for party, row in ranked.items() if row["tier"] in ("cue", "confirmed", "cleared")}
        freed = {party: standing for party, standing in freed.items() if party not in settled}  # by an undo, since
        return settled | freed | leads

    def _row(self, party: Party, standing: str, ranked: Record) -> Record:
        is_judged = party in self.stored.history.standing
        why = [] if is_judged else list(ranked.get("why", []))
        why += self.stored.history.account_of(party)
        why += self.register.remark(party, self.name)
        names = ranked.get("names") or [""] * len(self._shown)
        return {
            "id": self._id(party),
            **dict(zip(self._shown, names, strict=True)),
            **{name: ranked[name] for name in FIGURES if name in ranked},
            "member": standing in (*GROUP, "member"),
            "standing": standing,
            "why": " ".join(why) or None,
            "other_cases": list(self.register.elsewhere(party, self.name)),
        }

    def _id(self, party: Party) -> Key:
        """A node's id as a result has it: a number, where the graph's keys are numbers."""
        node = party.id_among(self.stored.keys)
        return int(node) if self.stored.run.get("numericKeys") and node.lstrip("-").isdigit() else node

    def _part(self, standings: Sequence[str]) -> pd.DataFrame:
        return self.nodes[self.nodes["standing"].isin(standings)].reset_index(drop=True)
