"""What in a file could be tracks."""

import re
from itertools import combinations

from ..model.notes import Notes
from ..model.survey import Candidate, Survey, describe_times
from .tables import read_table

SOURCE_NAMES = re.compile("source|src|from|orig|send|caller|payer", re.IGNORECASE)
TARGET_NAMES = re.compile(r"target|dst|dest|\bto\b|^to_|benef|receiv|recip|calle[de]|payee", re.IGNORECASE)


def survey(file: str, encoding: str | None = None, delimiter: str | None = None, sheet: str | None = None) -> Survey:
    found, times, values = Survey(), {}, {}
    table = read_table(file, None, Notes(), encoding=encoding, delimiter=delimiter, sheet=sheet)
    options = {"encoding": encoding, "delimiter": delimiter, "sheet": sheet}
    options = {name: value for name, value in options.items() if value}
    for name in table:
        column = table[name].dropna()
        if seen := describe_times(name, column):
            times[name] = seen
        text = column.map(str).astype("str").str.strip()
        text = text[text != ""]
        found.columns.append(
            {"column": name, "count": len(text), "distinct": text.nunique(), "example": next(iter(text), "")}
        )
        if seen:
            found.times.append({"name": name, "count": len(text), "first": seen.first, "last": seen.last})
        elif len(text) == len(table):
            values[name] = set(text)
    # The two ends of a track draw on the same ids.
    merits = {
        pair: (
            bool(SOURCE_NAMES.search(pair[0]) and TARGET_NAMES.search(pair[1])),
            len(values[pair[0]] & values[pair[1]]),
        )
        for one, other in combinations(values, 2)
        for pair in ((one, other), (other, one))
    }
    if merits:
        source, target = max(merits, key=merits.__getitem__)
        shape = {"file": file, **options, "source": source, "target": target}
        found.candidates.append(Candidate.of(len(table), shape, times, str(table[source].iloc[0]).strip()))
    return found
