"""Which columns of a table say what: the options, checked without reading a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from ..model.conditions import Condition, as_conditions
from ..model.durations import gap
from ..model.errors import InputError, require
from ..model.identity import Identity
from ..model.options import pick
from ..model.tracks import IF_PRESENT, checked_negative
from ..model.values import Length, as_list

Name: TypeAlias = str | int  # of a column, or its position from 1
Names: TypeAlias = Name | Sequence[Name]
OWNER_OPTIONS = ("owner", "owner_column", "owner_from_name")
# What a bank's own format needs no flags for.
BANK_COLUMNS = {
    "source": "source",
    "time": "time",
    "weight": "amount",
    "reference": "reference",
    "owner_column": "owner",
    "source_name": "source_name",
    "target_name": "target_name",
    "negative": "reverse",
    "split": "none",
    "keep": ("currency", "description"),
}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns that play each role, and how their cells are read. docs/data.md explains each."""

    source: Names | None = None  # by default "source", unless there is an owner
    target: Names = "target"
    time: Names | None = IF_PRESENT
    arrival: Name | None = None
    duration: Name | None = None
    weight: Names | None = None
    debit: Name | None = None
    credit: Name | None = None
    negative: str | None = None
    decimal: str | None = None
    reference: Name | None = None
    asset: Name | None = None
    where: str | Sequence[str] | None = None
    ids: str | None = None
    region: str | None = None
    split: str | None = None
    owner: str | None = None
    owner_column: Names | None = None
    owner_from_name: bool | None = None
    direction: Name | None = None
    outgoing: str | Sequence[str] | None = None
    mirror_within: Length | None = None
    label: str | None = None
    key: str | None = None
    target_label: str | None = None
    target_key: str | None = None
    source_name: Name | None = None
    target_name: Name | None = None
    keep: Names | None = None

    def __post_init__(self) -> None:
        require(self.split != "", "split", "a separator such as ';', or 'none'", self.split)
        require(self.direction is not None or not self.outgoing, "outgoing", "given with direction", self.outgoing)
        require(self.source_columns != names_of(self.target), "target", "another column than source", self.target)
        require(self.label or not self.target_label, "label", "given with target_label", None)
        require(self.two_kinds or not self.target_key, "target_key", "given with another label as target_label", None)
        checked_negative(self.negative)
        self._check_owner()
        self._check_amounts()
        _ = self.identity, self.conditions, self.mirror_seconds  # which check themselves

    def _check_owner(self) -> None:
        owners = [name for name in OWNER_OPTIONS if getattr(self, name) not in (None, False)]
        if len(owners) > 1:
            raise InputError(f"{owners[0]} and {owners[1]} both say whose records these are. Remove one.")
        has_direction = self.source_columns or any((self.direction, self.weight, self.debit))
        require(has_direction, "direction", "given with owner, unless the weight's sign tells it", None)
        if self.owner_column is not None and names_of(self.owner_column) == names_of(self.target):
            raise InputError("owner_column and target name the same column. As target, name the other party's.")

    def _check_amounts(self) -> None:
        if self.debit is None and self.credit is None:
            return
        if self.debit is None or self.credit is None or str(self.debit) == str(self.credit):
            raise InputError("debit and credit go together, and are two columns. For one column, use weight.")
        for name in ("weight", "direction"):
            require(getattr(self, name) is None, name, "left out when debit and credit are given", getattr(self, name))
        if not self.has_owner and self.source is None:
            raise InputError("Say whose debits and credits these are: give owner, owner_column or owner_from_name.")

    @property
    def has_owner(self) -> bool:
        return any(getattr(self, name) not in (None, False) for name in OWNER_OPTIONS)

    @property
    def source_columns(self) -> list[str]:
        """Empty where the owner stands in their place."""
        if self.source is None:
            return [] if self.has_owner else ["source"]
        return names_of(self.source)

    @property
    def amount_columns(self) -> list[str]:
        return list(dict.fromkeys(names_of(self.weight) + names_of(self.debit) + names_of(self.credit)))

    @property
    def columns(self) -> list[str]:
        """All that must be in each table."""
        time = None if self.time is IF_PRESENT else self.time
        ends = (self.source_columns, self.target, self.owner_column)
        values = (self.arrival, self.duration, self.amount_columns, time, self.direction, self.reference, self.asset)
        others = (self.source_name, self.target_name, self.keep, [condition.name for condition in self.conditions])
        return list(dict.fromkeys(name for setting in (*ends, *values, *others) for name in names_of(setting)))

    @property
    def conditions(self) -> list[Condition]:
        return as_conditions(self.where)

    @property
    def two_kinds(self) -> bool:
        """Whether the sources and the targets are different kinds of thing, whose ids may coincide."""
        return self.target_label not in (None, self.label)

    @property
    def node_keys(self) -> dict[str, str]:
        """The key property of each label, if they were given."""
        if not (self.label and self.key):
            return {}
        keys = {self.label: self.key}
        if self.two_kinds:
            keys[str(self.target_label)] = self.target_key or self.key
        return keys

    @property
    def mirror_seconds(self) -> float | None:
        return None if self.mirror_within is None else gap(self.mirror_within, "mirror_within")

    @property
    def identity(self) -> Identity:
        """The rule by which spellings are joined into nodes."""
        compound = any(len(as_list(end)) > 1 for end in (self.source, self.target, self.owner_column))
        return pick(Identity, vars(self), compound=compound)

    def for_bank_formats(self) -> Self:
        """With the columns that those formats always have, wherever nothing else was said."""
        unsaid = [name for name in BANK_COLUMNS if getattr(self, name) is None or getattr(self, name) is IF_PRESENT]
        if self.has_owner and self.owner_column is None:
            raise InputError("These statements say whose they are. Leave out owner and owner_from_name.")
        return replace(self, **{name: BANK_COLUMNS[name] for name in unsaid})  # type: ignore[arg-type]


def names_of(names: object) -> list[str]:
    return [str(name) for name in as_list(names)]
