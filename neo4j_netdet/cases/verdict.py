"""One entry in a case's history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

from ..model.values import Key

Kind: TypeAlias = Literal["confirm", "clear", "undo", "note", "close", "reopen", "dismiss", "restore"]
JUDGEMENTS = ("confirm", "clear", "undo")  # the kinds that change a node's standing
PAST_TENSE = {
    "confirm": "confirmed",
    "clear": "cleared",
    "undo": "undone",
    "note": "noted",
    "close": "closed",
    "reopen": "reopened",
    "dismiss": "dismissed",
    "restore": "restored",
}


class Party(NamedTuple):
    """A node, named so that it can be found again whatever becomes of its internal id."""

    label: str
    key_name: str
    key: Key

    @classmethod
    def of(cls, node_id: Key, keys: Mapping[str, str]) -> "Party":
        """From its id in a run with these labels and keys. The key is text, as a run's lists have it."""
        text = str(node_id)
        if len(keys) == 1:
            ((label, key_name),) = keys.items()
            return cls(label, key_name, text)
        label = max((label for label in keys if text.startswith(f"{label}:")), key=len, default=next(iter(keys)))
        return cls(label, keys[label], text.removeprefix(f"{label}:"))

    def id_among(self, keys: Mapping[str, str]) -> str:
        """Its id in a run with these labels: the key alone, or 'Label:key' where there are several."""
        return f"{self.label}:{self.key}" if len(keys) > 1 else str(self.key)


class JudgedGroup(NamedTuple):
    """One of a scan's groups, as it was when it was dismissed."""

    number: int
    members: Sequence[str] = ()
    mean_amount: float | None = None
    centre: str = ""  # the member who was party to nearly all its dealings, if one was


@dataclass(frozen=True)
class Author:
    """Who gave a verdict. docs/cases.md says how far each part can be trusted."""

    name: str  # as they gave it, or else their account on their machine or in the database
    via: str  # "command line", "Python", "workbench", "CALL" or "request"
    login: str | None = None  # the database user, where the server has checked it


@dataclass(frozen=True)
class Verdict:
    """A judgement on one node or one group, a note, or the closing or reopening of a case. It is never changed."""

    kind: Kind
    author: Author
    party: Party | None = None
    note: str | None = None
    rank: int | None = None  # these three are what the lead had at the time
    score: float | None = None
    evidence: Sequence[str] = ()
    number: int = 0  # its place in the history, from 1; given when it is stored
    at: datetime | None = None  # by the server's clock
    group: JudgedGroup | None = None

    @property
    def signature(self) -> str:
        """Such as 'by analyst7 on 2025-03-01 14:30'."""
        return f"by {self.author.name} on {self.at:%Y-%m-%d %H:%M}"

    @property
    def in_words(self) -> str:
        """Such as 'Confirmed by analyst7 on 2025-03-01 14:30, when it ranked 2.', with any note."""
        ranked = f", when it ranked {self.rank:,}" if self.rank else ""
        note = f' Note: "{self.note}"' if self.note else ""
        return f"{PAST_TENSE[self.kind].capitalize()} {self.signature}{ranked}.{note}"
