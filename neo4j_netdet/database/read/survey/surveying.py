"""The labels, types and times of a graph, and the ways in which it holds tracks."""

import re
from collections import Counter
from itertools import combinations
from typing import NamedTuple

from ....model.identity import Identity, phone_twins
from ....model.survey import LIFE_DATES, MONEY_NAMES, Survey, TimeSpan, best_amount, describe_times
from ....model.values import Record
from ...connection import Connection
from ...footprint import OWN_LABELS, run_properties
from ...names import quote
from .. import columns, schema
from ..nodes import Nodes
from .joining import belonging_together, without_shortcuts
from .suggesting import suggest
from .ways import Way

SAMPLE = 1000  # nodes of a label, or relationships of a type, whose properties are looked at
KEY_NAMES = re.compile("id$|key|number|no$|hash|address|iban|mail", re.IGNORECASE)
COMPARED = 200_000  # keys of a label that are checked for twins
EXACT = 2_000_000  # up to this many, a span is taken from all values and not from the sample


class _Leg(NamedTuple):
    """How an event is joined to one of its parties."""

    type: str
    labels: list[str]
    inward: bool  # whether it points at the event
    size: int
    amount: str | None


def survey(connection: Connection) -> Survey:
    """The graph's labels, types and times, and the ways in which they could be read as tracks."""
    surveyor = _Surveyor(connection)
    for label in sorted(surveyor.sizes, key=lambda label: -surveyor.sizes[label]):
        surveyor.look_at_label(label)
    for kind in schema.types(connection):
        surveyor.look_at_type(kind)
    for event in surveyor.legs:
        surveyor.suggest_events(event)
    ways = without_shortcuts(connection, surveyor.ways_between_parties(), surveyor.survey)
    suggest(connection, belonging_together(ways, surveyor.sizes), surveyor.survey)
    return surveyor.survey


class _Surveyor:
    """Builds a survey: first from the labels, then from the types, and last from the events that those show."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.survey = Survey()
        runs = connection.one("MATCH (run:NetdetRun) RETURN collect([run.name, coalesce(run.labels, [])])")
        our_labels = {*OWN_LABELS, *(label for _, labels in runs for label in labels)}
        self.our_properties = {written for name, _ in runs for written in run_properties(name)}
        self.indexed = schema.indexed(connection) or set()
        theirs = [label for label in schema.labels(connection) if label not in our_labels]
        sizes = {label: schema.count(connection, f"(:{quote(label)})") for label in theirs}
        self.sizes = {label: size for label, size in sizes.items() if size}
        self.keys: dict[str, str] = {}  # the best key of each label that has one
        self.node_times: dict[str, dict[str, TimeSpan]] = {}
        self.node_amounts: dict[str, str | None] = {}
        self.legs: dict[str, list[_Leg]] = {}  # of each label that could be an event
        self.ways: list[Way] = []

    def look_at_label(self, label: str) -> None:
        """List a label with its times and candidate keys. An indexed key, or one named like a key, is best."""
        pattern = f"(x:{quote(label)})"
        sampled = self._sample(pattern)
        times = self._times(pattern, label, self.sizes[label], sampled)
        self.node_times[label] = {name: span for name, span in times.items() if not LIFE_DATES.search(name)}
        unique = [name for name, values in sampled.items() if name not in times and _could_be_keys(values)]
        self.node_amounts[label] = _amount(sampled, times)
        unique.sort(
            key=lambda name: (
                (label, name) not in self.indexed,
                not KEY_NAMES.search(name),
                not name.lower().endswith("id"),
            )
        )
        listed = [f"{name} (indexed)" if (label, name) in self.indexed else name for name in unique]
        self.survey.nodes.append({"label": label, "count": self.sizes[label], "candidate keys": ", ".join(listed)})
        if unique:
            self.keys[label] = unique[0]
            self._point_out_twins(label, unique[0])

    def look_at_type(self, kind: str) -> None:
        """List a type, and suggest it as tracks. One with no times may also be the leg of an event."""
        pattern = f"()-[x:{quote(kind)}]->()"
        link = f"-[:{quote(kind)}]->"
        sources = self._labels_at(link, 0)
        targets = self._labels_at(link, 1)
        if not (sources and targets):
            return
        size = schema.count(self.connection, pattern)
        sampled = self._sample(pattern)
        self.survey.links.append({"type": kind, "count": size, "from": ", ".join(sources), "to": ", ".join(targets)})
        times = self._times(pattern, kind, size, sampled)
        amount = _amount(sampled, times)
        if not times:
            for events, others, inward in ((sources, targets, False), (targets, sources, True)):
                for event in filter(self.node_times.get, events):
                    parties = self._keyed([label for label in others if label != event])
                    if parties and not (event in others and self._joins_its_own(event, link)):
                        self.legs.setdefault(event, []).append(_Leg(kind, parties, inward, size, amount))
        if self._keyed(sources) and self._keyed(targets):
            timed = {name: span for name, span in times.items() if _is_mostly_filled(sampled[name])}
            self._add(size, self._keyed(sources), self._keyed(targets), {"type": kind}, timed, amount)

    def _joins_its_own(self, label: str, link: str) -> bool:
        """Whether a type runs between two nodes of this label, as it does between parties and not between events."""
        some = f"MATCH (:{quote(label)}){link}(n) WITH n LIMIT {SAMPLE} WITH n"
        return bool(self.connection.one(f"{some} WHERE n:{quote(label)} RETURN count(*)"))

    def ways_between_parties(self) -> list[Way]:
        """Without the types that end at an event: a transaction's hash is no party."""
        events = {way.shape["event"] for way in self.ways if "event" in way.shape and way.size}
        return [way for way in self.ways if "event" in way.shape or not events & way.labels]

    def suggest_events(self, event: str) -> None:
        """Suggest each pair of an event's legs as source and target, or its only leg as participants."""
        size = self.sizes[event]
        times = self.node_times[event]
        # A type that few of the events have, such as a mark on the first of them, joins no parties.
        legs = [leg for leg in self.legs[event] if self._at_event(event, leg) > size / 2]
        # The source's relationship points at the event, or has a doer's name: a call has a caller and a callee.
        legs.sort(key=lambda leg: (not leg.inward, not leg.type.upper().endswith(("ER", "OR", "FROM"))))
        for one, other in combinations(legs, 2):
            shape = {"event": event, "source": one.type, "target": other.type}
            arrows = {"arrows": True} if one.type == other.type else {}
            amount = self.node_amounts[event] or one.amount or other.amount
            # Legs to unlike labels may lead to a place or a category, unless money goes along them.
            joins_parties = set(one.labels) & set(other.labels) or (amount and len(legs) == 2)
            self._add(size if joins_parties else 0, one.labels, other.labels, shape | arrows, times, amount)
        if len(legs) == 1 and legs[0].size >= 2 * size:
            shape = {"event": event, "participants": legs[0].type}
            self._add(size, legs[0].labels, legs[0].labels, shape, times, None)

    def _at_event(self, event: str, leg: _Leg) -> int:
        """How many legs of this type the events have."""
        link = f"<-[:{quote(leg.type)}]-" if leg.inward else f"-[:{quote(leg.type)}]->"
        return schema.count(self.connection, f"(:{quote(event)}){link}()")

    def _labels_at(self, link: str, side: int) -> list[str]:
        """The fewest labels that cover one end of a type's relationships, the commonest first."""
        patterns = {
            label: f"(){link}(:{quote(label)})" if side else f"(:{quote(label)}){link}()" for label in self.sizes
        }
        counts = Counter({label: schema.count(self.connection, pattern) for label, pattern in patterns.items()})
        left = schema.count(self.connection, f"(){link}()")
        chosen: list[str] = []
        for label in sorted(+counts, key=lambda label: (-counts[label], label not in self.keys, -self.sizes[label])):
            if left > 0 and not (chosen and self._is_within(label, chosen)):
                chosen.append(label)
                left -= counts[label]
        return chosen

    def _is_within(self, label: str, others: list[str]) -> bool:
        """Whether every sampled node of a label has one of the other labels too."""
        some = f"MATCH (n:{quote(label)}) WITH n LIMIT {SAMPLE} WITH n"
        return not self.connection.one(f"{some} WHERE NOT n:{'|'.join(map(quote, others))} RETURN count(*)")

    def _keyed(self, labels: list[str]) -> list[str]:
        return [label for label in labels if label in self.keys]

    def _add(
        self,
        size: int,
        sources: list[str],
        targets: list[str],
        shape: Record,
        times: dict[str, TimeSpan],
        amount: str | None,
    ) -> None:
        source_keys = {label: self.keys[label] for label in sources}
        target_keys = {label: self.keys[label] for label in targets}
        self.ways.append(Way(size, source_keys, target_keys, shape, times, amount))

    def _point_out_twins(self, label: str, key: str) -> None:
        """Add a hint if some keys are one id spelled in two ways."""
        ((_, keys),) = Nodes(self.connection, {label: key}).text_keys(COMPARED)
        forms = Identity().canonical(keys)
        alike = keys[forms.duplicated(keep=False)].groupby(forms).agg(list)
        twins = [spellings[:2] for spellings in alike]
        twins += [list(pair) for pair in phone_twins(keys)]
        if twins:
            examples = "; ".join(" and ".join(map(repr, pair)) for pair in twins[:3])
            self.survey.hints.append(
                f"{len(twins):,} of the {label}.{key} values seem to have a twin, spelled another way: {examples}. "
                "Two nodes stay two, so merge them in the graph if they are one."
            )

    def _sample(self, pattern: str) -> dict[str, list[object]]:
        """Some values of each property."""
        rows = self.connection.one(f"MATCH {pattern} WITH x LIMIT {SAMPLE} RETURN collect(properties(x))")
        names = sorted({name for row in rows for name in row} - self.our_properties)
        return {name: [row.get(name) for row in rows if not columns.is_broken(row.get(name))] for name in names}

    def _times(self, pattern: str, owner: str, size: int, sampled: dict[str, list[object]]) -> dict[str, TimeSpan]:
        """The properties that hold times. Each is listed with its span."""
        described = {}
        for name, values in sampled.items():
            description = describe_times(name, columns.column(values))
            if not description:
                continue
            present = None
            exact = size <= SAMPLE
            if size <= EXACT:
                value = f"x.{quote(name)}"
                query = f"MATCH {pattern} RETURN [count({value}), min({value}), max({value})]"
                present, *limits = self.connection.one(query)
                if columns.is_broken(limits):
                    self.survey.hints.append(f"{owner}.{name} holds {columns.UNREADABLE}")
                    limits = values[:1]
                exact |= not isinstance(limits[0], str | list)
                description = describe_times(name, columns.column(values + limits)) or description
            described[name] = description
            span = {"first": description.first, "last": description.last, "span of": "all" if exact else "a sample"}
            self.survey.times.append({"on": owner, "name": name, "count": present} | span)
        return described


def _could_be_keys(values: list[object]) -> bool:
    return bool(values) and all(type(value) in (str, int) for value in values) and len(set(values)) == len(values)


def _is_mostly_filled(values: list[object]) -> bool:
    return 2 * sum(value is not None for value in values) > len(values)


def _amount(sampled: dict[str, list[object]], times: dict[str, TimeSpan]) -> str | None:
    """The property most like an amount, among those that hold only numbers. Only money may be negative."""
    has_fractions = {}
    for name, values in sampled.items():
        types = set(map(type, values)) - {type(None)}
        negative = any(isinstance(value, int | float) and value < 0 for value in values)
        if name not in times and types <= {int, float} and (not negative or MONEY_NAMES.search(name)):
            has_fractions[name] = float in types
    return best_amount(has_fractions)
