"""From ways that belong together to the options that read them."""

import pandas as pd

from ....model.advice import Asset, Transfers
from ....model.doubts import some_of, tidied
from ....model.survey import MOST_CANDIDATES, Candidate, Survey
from ....model.values import Record
from ...connection import Connection
from ...names import internal, quote
from .ways import Way, ends_options

SAMPLE = 20_000  # tracks of a way with money
PLAIN = (str, int, float, bool)


def suggest(connection: Connection, groups: list[list[Way]], survey: Survey) -> None:
    """Add a candidate for each of the best few groups."""
    ranked = sorted(groups, key=lambda group: (not group[0].times, -sum(way.size for way in group)))
    for group in ranked[:MOST_CANDIDATES]:
        _suggest(connection, group, survey)


def _suggest(connection: Connection, group: list[Way], survey: Survey) -> None:
    several_labels = len(set().union(*(way.labels for way in group))) > 1
    values = {}
    samples = {}
    for way in group:
        transfers = _sample(connection, way, several_labels)
        if not transfers:
            continue
        values[way] = way.values
        if way.money:
            if way.size > SAMPLE:
                survey.tell(f"The flags for {way.name} are from the first {SAMPLE:,} of them.")
            transfers, where = transfers.settled(survey)
            values[way] |= (
                transfers.reference(survey) | transfers.negative(survey) | ({"where": where} if where else {})
            )
        samples[way] = transfers
    if not samples:
        return
    options = _options(values)
    if len(values) > 1:
        survey.tell(
            f"{some_of([way.name for way in values], 'and')} meet at the same nodes, so one command reads them."
        )
    cue = next(iter(samples.values())).cue
    candidate = Candidate(sum(way.size for way in values), options, cue)
    if group[0].money and "time" in options:
        assets = _together(list(samples.values())).assets(survey)
        traces = tuple(_trace_in(asset, values, samples) for asset in assets)
        candidate = candidate._replace(traces=traces or (candidate.with_cue,))
    survey.add(candidate)


def _trace_in(asset: Asset, values: dict[Way, Record], samples: dict[Way, Transfers]) -> Record:
    """A trace over the ways that have this currency, since a condition that leaves nothing is refused."""
    ways = [way for way in values if (samples[way].others[asset.name].str.lower() == asset.value.lower()).any()]
    label, *other_labels = set().union(*(way.labels for way in ways))
    cue = asset.cue if other_labels else asset.cue.removeprefix(f"{label}:")
    return _options({way: asset.narrowed(values[way]) for way in ways}) | {"cues": [cue]}


def _together(samples: list[Transfers]) -> Transfers:
    """As one sample, with the properties that all of them have."""
    rows = pd.concat([sample.rows for sample in samples], ignore_index=True)
    others = pd.concat([sample.others for sample in samples], join="inner", ignore_index=True)
    return Transfers(rows, others, samples[0].amounts_name, "property")


def _options(values: dict[Way, Record]) -> Record:
    """One shape for types that are read alike; else a further shape for each way after the first."""
    ways = list(values)
    first = ways[0]
    if len(ways) > 1 and all("type" in way.shape and values[way] == values[first] for way in ways):
        sources = {label: key for way in ways for label, key in way.sources.items()}
        targets = {label: key for way in ways for label, key in way.targets.items()}
        return ends_options(sources, targets) | {"type": [way.name for way in ways]} | values[first]
    options, *further = [ends_options(way.sources, way.targets) | way.shape | values[way] for way in ways]
    for shape in further:
        shape.pop("arrows", None)  # a run detects them
        if shape.pop("day_first", None):
            options["day_first"] = True
    return options | {"sources": further} if further else options


def _sample(connection: Connection, way: Way, several_labels: bool) -> Transfers | None:
    """Some of a way's tracks; with no money, just one for a cue."""
    keys = ", ".join(f"CASE WHEN a:{quote(label)} THEN a.{quote(key)} END" for label, key in way.sources.items())
    some = f"MATCH {way.as_shape.pattern} WITH a, x, b LIMIT {SAMPLE if way.money else 1}"
    found = connection.one(f"{some} RETURN collect([[{keys}], {internal('a')}, {internal('b')}, properties(x)])")
    prefixes = [f"{label}:" if several_labels else "" for label in way.sources]
    time_name = next(iter(way.values.get("time", [])), None)
    rows = []
    others = []
    for source_keys, source, target, properties in found:
        cues = [f"{prefix}{key}" for prefix, key in zip(prefixes, source_keys, strict=True) if key is not None]
        if not cues:
            continue
        amount = properties.get(way.amount)
        row = {"source": source, "target": target, "cue": cues[0], "book": "", "time": str(properties.get(time_name))}
        rows.append(row | {"amount": amount if isinstance(amount, int | float) else 0.0})
        unused = properties.keys() - {way.amount, *way.times}
        others.append({name: str(properties[name]) for name in sorted(unused) if isinstance(properties[name], PLAIN)})
    if not rows:
        return None
    cells = {name: tidied(column) for name, column in pd.DataFrame(others).items()}
    return Transfers(pd.DataFrame(rows), pd.DataFrame(cells, range(len(rows))), way.amount or "", "property")
