"""From the cells that name a row's two ends to nodes: keys of several columns, lists of recipients, and spellings."""

import re
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..algebra import strings
from ..model.errors import InputError
from ..model.identity import EMAIL, HEX, PLACEHOLDERS, Identity, Spellings, join
from ..model.limits import check_size
from ..model.notes import Notes, plural
from ..model.times import NO_ID, Place
from ..model.values import TEXT
from . import cells

PART_MARK = "\x1f"  # between the parts of a key, until they are checked
SEPARATORS = ";,| "
ALSO_EMPTY = ("NaN", "nan", "None", "undefined")  # in just these cases, since Nan is a name
ADDRESS = rf"(?i)(?:[^<>@]*<{EMAIL}>|'?{EMAIL}'?|{HEX}|\+\d[\d ().-]{{7,}})"


class Ends(NamedTuple):
    """An entry for each track. A row with a list of recipients makes several, and one with a missing end none."""

    ids: pd.Index
    source: np.ndarray
    target: np.ndarray
    row: np.ndarray | None  # None if each row made one track
    spellings: Spellings | None


def key_of(columns: Sequence[pd.Series], rule: Identity) -> pd.Series:
    """One column of text from one or several. If any part is missing, so is the key."""
    if len(columns) == 1:
        return cells.as_cells(columns[0])
    parts = [cells.ids(column) for column in columns]
    parts = [part.mask(_is_empty(part.fillna(""), rule)) for part in parts]
    return reduce(lambda key, part: key + PART_MARK + part, parts).fillna("")


def find_ends(
    source: pd.Series,
    target: pd.Series,
    rule: Identity,
    split: str | None,
    limit: int | None,
    place: Place,
    notes: Notes,
) -> Ends:
    texts, one, other = _encoded(source, target)

    def first_use(cell: int) -> str:
        return place(int(((one == cell) | (other == cell)).argmax()))

    as_read = texts
    texts = _with_slashes(cells.trimmed(texts)) if rule.compound else _without_spaces(texts, rule, notes)
    items = texts if rule.compound else _items(texts, split, rule, notes)
    cells.refuse_rounded(items, lambda position: first_use(items.index[position]))
    items = items[~_is_empty(items, rule)]
    counts, row = np.bincount(items.index, minlength=len(texts)), None
    if (counts != 1).any():
        made = counts[one] * counts[other]
        notes.count("no_end", (made == 0).sum())
        if (made > 1).any():
            check_size(int(made.sum()), limit, "Its lists of recipients make that many: leave out the longest", "about")
        row, first = np.repeat(np.arange(len(made)), made), counts.cumsum() - counts
        step = np.arange(len(row)) - (made.cumsum() - made)[row]
        one, other = first[one[row]] + step // counts[other[row]], first[other[row]] + step % counts[other[row]]
    spelling, distinct = (np.arange(len(items)), items) if items.equals(as_read) else pd.factorize(items)
    uses = cache(lambda: np.bincount(spelling[np.r_[one, other]], minlength=len(distinct)))
    distinct = pd.Series(distinct.array, dtype=TEXT)
    _point_out_placeholders(distinct, uses, notes)
    ids, position, spellings = join(distinct, uses, rule, notes)
    position = position[spelling]
    return Ends(ids, position[one], position[other], row, None if rule.ids == "exact" else spellings)


def _encoded(source: pd.Series, target: pd.Series) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """The distinct cells, and both columns as positions among them."""
    distinct, codes = strings.factorize([pa.chunked_array(pa.array(column.array)) for column in (source, target)])
    return pd.Series(pd.array(distinct, TEXT)), codes[: len(source)], codes[len(source) :]


def _without_spaces(texts: pd.Series, rule: Identity, notes: Notes) -> pd.Series:
    trimmed = cells.trimmed(texts)
    if rule.ids == "exact":
        return texts.where(trimmed != "", "")
    if spaced := int(((trimmed != texts) & (trimmed != "")).sum()):
        notes.say(f"Ignored stray spaces in {plural(spaced, 'spelling')} of ids. Set ids to 'exact' to keep them.")
    return trimmed


def _with_slashes(keys: pd.Series) -> pd.Series:
    joined = keys.str.replace(PART_MARK, "/")
    if (clash := joined.duplicated()).any():
        raise InputError(
            f"Two different keys both come to {joined[clash].iloc[0]!r}, since their parts hold a /. "
            f"Replace it in the file."
        )
    return joined


def _is_empty(text: pd.Series, rule: Identity) -> pd.Series:
    if rule.ids == "exact":
        return text == ""
    words = (*NO_ID, *PLACEHOLDERS) if rule.ids == "phone" else NO_ID
    return _is_word(text, f"['\"]?(?:(?i:{'|'.join(map(re.escape, words))})|{'|'.join(ALSO_EMPTY)})['\"]?")


def _is_word(text: pd.Series, pattern: str) -> pd.Series:
    """Most ids end in a digit, and are spared the pattern."""
    found = ~text.str.slice(-1).str.isdigit()
    found[found.to_numpy()] = text[found.to_numpy()].str.fullmatch(pattern).to_numpy()
    return found


def _items(texts: pd.Series, split: str | None, rule: Identity, notes: Notes) -> pd.Series:
    """The ids in each cell, indexed by the cell's position."""
    if split is None and not texts[~texts.str.isalnum()].str.contains(f"[{SEPARATORS}{cells.LIST_MARK}]").any():
        return texts
    marks = [] if split in (None, "none") else [" " if split == "space" else split]
    if split is None and rule.ids != "exact":
        marks = _separators(texts, notes)
    listed = texts
    for mark in marks:
        listed = listed.str.replace(str(mark), cells.LIST_MARK, regex=False)
    several = listed.str.contains(cells.LIST_MARK, regex=False)
    if not several.any():
        return texts
    items = _split(listed[several], cells.LIST_MARK)
    items = items[~pd.MultiIndex.from_arrays([items.index, rule.canonical(items.reset_index(drop=True))]).duplicated()]
    notes.say(
        f"Read lists of ids, such as {texts[several].iloc[0].replace(cells.LIST_MARK, ', ')[:80]!r}, "
        f"as one event with a track "
        "for each, and any amount shared equally. If such a cell is one id, set split to 'none'."
    )
    return pd.concat([texts[~several], items]).sort_index(kind="stable")


def _separators(texts: pd.Series, notes: Notes) -> list[str]:
    """The marks that divide lists: those whose pieces are addresses, or ids that also stand alone."""
    found: list[str] = []
    for mark in SEPARATORS:
        candidates = texts[texts.str.contains(mark, regex=False)]
        for earlier in found:
            candidates = candidates[~candidates.str.contains(earlier, regex=False)]
        if candidates.empty:
            continue
        pieces = _split(candidates.iloc[:2000], mark)
        known = pieces.str.fullmatch(ADDRESS) | (pieces.isin(texts) & (mark != " "))
        if known.groupby(level=0).all().mean() > 0.5 and (mark != " " or pieces.str.contains("@|0x").all()):
            found.append(mark)
        elif mark != " ":
            notes.say(
                f"Kept {plural(len(candidates), 'id')} with {mark!r} in them whole, "
                f"such as {candidates.iloc[0][:80]!r}. "
                f"If they are lists of recipients, give --split '{mark}'."
            )
    return found


def _split(texts: pd.Series, mark: str) -> pd.Series:
    lists = pc.split_pattern(pa.chunked_array(pa.array(texts.array)).combine_chunks(), mark)
    pieces = pd.Series(pd.array(lists.flatten(), TEXT), texts.index[pc.list_parent_indices(lists).to_numpy()])
    pieces = cells.trimmed(pieces).str.replace(r"^\[(['\"])|(['\"])\]$", r"\1\2", regex=True)
    return pieces[pieces != ""]


def _point_out_placeholders(distinct: pd.Series, uses: Callable[[], np.ndarray], notes: Notes) -> None:
    for position in np.flatnonzero(_is_word(distinct, f"(?i:{'|'.join(PLACEHOLDERS)})"))[:3]:
        notes.say(
            f"{distinct[position]!r} is an end of {plural(int(uses()[position]), 'row')}, "
            f"and was taken to be one node. "
            "If it only stands for someone unknown, give it to --exclude."
        )
