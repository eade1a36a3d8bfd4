"""One way in which a graph holds tracks: a relationship type, or events with their legs."""

from dataclasses import dataclass

from ....model.options import pick
from ....model.survey import TimeSpan, is_money, time_options
from ....model.values import Record
from ..shapes import Events, Relationships, Shape


@dataclass(frozen=True, eq=False)
class Way:
    size: int
    sources: dict[str, str]  # the key of each label
    targets: dict[str, str]
    shape: Record  # the options that name the type, or the event and its legs
    times: dict[str, TimeSpan]
    amount: str | None

    @property
    def name(self) -> str:
        return str(self.shape.get("event") or self.shape["type"])

    @property
    def labels(self) -> set[str]:
        return {*self.sources, *self.targets}

    @property
    def money(self) -> bool:
        return self.amount is not None and is_money(self.amount)

    @property
    def values(self) -> Record:
        """The options for its time and its amount."""
        return time_options(self.times) | ({"weight": self.amount} if self.amount else {})

    @property
    def as_shape(self) -> Shape:
        options = ends_options(self.sources, self.targets) | self.shape
        return pick(Events, options) if "event" in options else pick(Relationships, options)


def ends_options(sources: dict[str, str], targets: dict[str, str]) -> Record:
    options = _side(sources, "label", "key")
    return options if targets == sources else options | _side(targets, "target_label", "target_key")


def _side(keys: dict[str, str], label_option: str, key_option: str) -> Record:
    labels = list(keys)
    names = list(keys.values())
    return {
        label_option: labels if len(labels) > 1 else labels[0],
        key_option: names if len(set(names)) > 1 else names[0],
    }
