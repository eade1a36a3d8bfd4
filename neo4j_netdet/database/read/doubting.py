"""Signs among the other properties of some relationships or events that the sums read from them are wrong."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...model.doubts import Sample
from ...model.errors import InputError
from ...model.notes import DOUBT, Notes
from ...model.values import TEXT
from ..names import quote
from .conditions import Filter
from .links import Links, Page

SAMPLED = 1000  # rows from the start of the store; and as many from the cues, and to them
MOST_CUES = 50
MOST_PROPERTIES = 30
LONGEST_VALUE = 100  # characters


def doubts(all_links: Sequence[Links], cues: Sequence[int]) -> list[str]:
    """Notes on each shape that has amounts. The sample is the same for a local read and a full one."""
    found = []
    for links in all_links:
        if links.shape.weight:
            with suppress(InputError):  # the read itself reports a bad value, if it meets it
                found += _doubts(links, np.array(sorted(cues)[:MOST_CUES], np.int64))
    return [DOUBT + doubt for doubt in dict.fromkeys(found)]


def _doubts(links: Links, cues: np.ndarray) -> list[str]:
    shape = links.shape
    names = _other_properties(links)
    if not names:
        return []
    values = {f"other{n}": f"left(toStringOrNull(x.{quote(name)}), {LONGEST_VALUE})" for n, name in enumerate(names)}
    sampler = links.with_columns(values | {"line": links.carrier_id}, Filter())
    page = Page(SAMPLED, condition=f"{links.window} AND {links.filter.all_hold}", parameters=links.filter.parameters)
    first = links.first_carriers(SAMPLED)
    places = [("x", first), *([("a", cues), ("b", cues)] if len(cues) else [])]

    chunks = []
    lines_seen = pd.Index([], np.int64)
    for anchor, ids in places:
        for chunk in sampler.fetch(anchor, ids, page):
            is_new = ~chunk["line"].isin(lines_seen)
            chunks.append({role: column[is_new] for role, column in chunk.items()})
            lines_seen = lines_seen.append(pd.Index(chunk["line"]))
    if not len(lines_seen):
        return []
    rows = sampler.checked(chunks, Notes(), str)
    table = pd.concat(pd.DataFrame({role: chunk[role].astype(TEXT) for role in values}) for chunk in chunks)
    others = table.set_axis(names, axis=1).set_axis(np.concatenate([chunk["line"] for chunk in chunks]))
    others = others[~others.index.duplicated()].loc[rows.line]
    whole = links.carriers < SAMPLED and len(rows.time) < SAMPLED
    return Sample(rows, others, "property", whole, str(shape.weight), shape.conditions).doubts()


def _other_properties(links: Links) -> list[str]:
    """The properties that play no role. One that marks only a few rows may be missed."""
    shape = links.shape
    names = links.connection.one(
        f"MATCH {shape.carriers} WITH x LIMIT {SAMPLED} UNWIND keys(x) AS name RETURN collect(DISTINCT name)"
    )
    return sorted(set(names) - set(shape.properties.values()))[:MOST_PROPERTIES]
