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
SEPARATORS = ";,| "  # that may divide a list of recipients, in the order in which they are tried
LISTS_SAMPLED = 2000  # cells, to judge whether a mark divides lists
ALSO_EMPTY = ("NaN", "nan", "None", "undefined")  # in just these cases, since Nan is a name
# What is plainly one id: an e-mail address, a hash or an international phone number.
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
    """The two nodes of each track, from the cells that name them.

    The work is done once for each distinct cell. A cell holds items: none if it is empty, and several if it is a
    list. Items that are written alike are one spelling, and `rule` joins spellings into nodes.
    """
    as_read, source_at, target_at = _encoded(source, target)

    def first_use(cell: int) -> str:
        return place(int(((source_at == cell) | (target_at == cell)).argmax()))

    if rule.compound:
        items = _with_slashes(cells.trimmed(as_read))
    else:
        items = _items(_without_spaces(as_read, rule, notes), split, rule, notes)
    cells.refuse_rounded(items, lambda position: first_use(items.index[position]))
    items = items[~_is_empty(items, rule)]

    # From here on, `source_at` and `target_at` are positions among the items, and no longer among the cells.
    item_counts = np.bincount(items.index, minlength=len(as_read))
    row = None
    if (item_counts != 1).any():
        row, source_at, target_at = _item_pairs(source_at, target_at, item_counts, limit, notes)

    if items.equals(as_read):  # they are distinct already
        spelling_of_item = np.arange(len(items))
        distinct = items
    else:
        spelling_of_item, distinct = pd.factorize(items)
    distinct = pd.Series(distinct.array, dtype=TEXT)

    @cache
    def uses() -> np.ndarray:
        """How many track ends have each spelling. It is seldom needed."""
        return np.bincount(spelling_of_item[np.r_[source_at, target_at]], minlength=len(distinct))

    _point_out_placeholders(distinct, uses, notes)
    ids, node_of_spelling, spellings = join(distinct, uses, rule, notes)
    node_of_item = node_of_spelling[spelling_of_item]
    return Ends(ids, node_of_item[source_at], node_of_item[target_at], row, None if rule.ids == "exact" else spellings)


def _item_pairs(
    source_cell: np.ndarray, target_cell: np.ndarray, item_counts: np.ndarray, limit: int | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A track from each item of a row's source to each item of its target: its row, and the two items."""
    track_counts = item_counts[source_cell] * item_counts[target_cell]
    notes.count("no_end", (track_counts == 0).sum())
    if (track_counts > 1).any():
        remedy = "Its lists of recipients make that many: leave out the longest"
        check_size(int(track_counts.sum()), limit, remedy, "about")
    row = np.repeat(np.arange(len(track_counts)), track_counts)
    first_track = track_counts.cumsum() - track_counts
    within_row = np.arange(len(row)) - first_track[row]
    first_item = item_counts.cumsum() - item_counts
    recipients = item_counts[target_cell[row]]
    source_item = first_item[source_cell[row]] + within_row // recipients
    target_item = first_item[target_cell[row]] + within_row % recipients
    return row, source_item, target_item


def _encoded(source: pd.Series, target: pd.Series) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """The distinct cells, and both columns as positions among them."""
    distinct, codes = strings.factorize([pa.chunked_array(pa.array(column.array)) for column in (source, target)])
    return pd.Series(pd.array(distinct, TEXT)), codes[: len(source)], codes[len(source) :]


def _without_spaces(texts: pd.Series, rule: Identity, notes: Notes) -> pd.Series:
    """Cells without the space round them. Exact ids keep it, unless it is all that they hold."""
    trimmed = cells.trimmed(texts)
    if rule.ids == "exact":
        return texts.where(trimmed != "", "")
    spaced = int(((trimmed != texts) & (trimmed != "")).sum())
    if spaced:
        notes.say(f"Ignored stray spaces in {plural(spaced, 'spelling')} of ids. Set ids to 'exact' to keep them.")
    return trimmed


def _with_slashes(keys: pd.Series) -> pd.Series:
    """Distinct keys of several columns, with / between their parts."""
    joined = keys.str.replace(PART_MARK, "/")
    clash = joined.duplicated()
    if clash.any():
        raise InputError(
            f"Two different keys both come to {joined[clash].iloc[0]!r}, since their parts hold a /. "
            f"Replace it in the file."
        )
    return joined


def _is_empty(text: pd.Series, rule: Identity) -> pd.Series:
    """Which cells name nobody, such as NULL or, among phone numbers, 'withheld'."""
    if rule.ids == "exact":
        return text == ""
    words = (*NO_ID, *PLACEHOLDERS) if rule.ids == "phone" else NO_ID
    in_any_case = "|".join(map(re.escape, words))
    as_written = "|".join(ALSO_EMPTY)
    return _is_word(text, f"['\"]?(?:(?i:{in_any_case})|{as_written})['\"]?")


def _is_word(text: pd.Series, pattern: str) -> pd.Series:
    """Which cells match a pattern of words. Most ids end in a digit, and are spared the pattern."""
    matches = ~text.str.slice(-1).str.isdigit()
    candidates = matches.to_numpy(copy=True)
    matches[candidates] = text[candidates].str.fullmatch(pattern).to_numpy()
    return matches


def _items(texts: pd.Series, split: str | None, rule: Identity, notes: Notes) -> pd.Series:
    """The ids in each cell, indexed by the cell's position."""
    if split is None and not _has_separators(texts):
        return texts
    listed = texts
    for mark in _list_marks(texts, split, rule, notes):
        listed = listed.str.replace(str(mark), cells.LIST_MARK, regex=False)
    several = listed.str.contains(cells.LIST_MARK, regex=False)
    if not several.any():
        return texts
    items = _split(listed[several], cells.LIST_MARK)
    forms = rule.canonical(items.reset_index(drop=True))
    repeated_in_cell = pd.MultiIndex.from_arrays([items.index, forms]).duplicated()
    example = texts[several].iloc[0].replace(cells.LIST_MARK, ", ")[:80]
    notes.say(
        f"Read lists of ids, such as {example!r}, as one event with a dealing for each, and any amount shared equally. "
        "If such a cell is one id, set split to 'none'."
    )
    return pd.concat([texts[~several], items[~repeated_in_cell]]).sort_index(kind="stable")


def _has_separators(texts: pd.Series) -> bool:
    """Whether any cell could be a list. Most are letters and digits alone, and are spared the pattern."""
    punctuated = texts[~texts.str.isalnum()]
    return bool(punctuated.str.contains(f"[{SEPARATORS}{cells.LIST_MARK}]").any())


def _list_marks(texts: pd.Series, split: str | None, rule: Identity, notes: Notes) -> list[str]:
    """The marks at which to divide cells: the one that `split` names, or else those that the cells show."""
    if split is None:
        return [] if rule.ids == "exact" else _separators(texts, notes)
    if split == "none":
        return []
    return [" " if split == "space" else split]


def _separators(texts: pd.Series, notes: Notes) -> list[str]:
    """The marks that divide lists: those whose pieces are addresses, or ids that also stand alone."""
    separators: list[str] = []
    for mark in SEPARATORS:
        candidates = texts[texts.str.contains(mark, regex=False)]
        for earlier in separators:
            candidates = candidates[~candidates.str.contains(earlier, regex=False)]
        if candidates.empty:
            continue
        pieces = _split(candidates.iloc[:LISTS_SAMPLED], mark)
        known = pieces.str.fullmatch(ADDRESS) | (pieces.isin(texts) & (mark != " "))
        share_of_lists = known.groupby(level=0).all().mean()
        if share_of_lists > 0.5 and (mark != " " or pieces.str.contains("@|0x").all()):
            separators.append(mark)
        elif mark != " ":
            notes.say(
                f"Kept {plural(len(candidates), 'id')} with {mark!r} in them whole, "
                f"such as {candidates.iloc[0][:80]!r}. "
                f"If they are lists of recipients, give --split '{mark}'."
            )
    return separators


def _split(texts: pd.Series, mark: str) -> pd.Series:
    """The pieces of each cell under that cell's index, without the brackets of a list such as ['a', 'b']."""
    text = pa.chunked_array(pa.array(texts.array)).combine_chunks()
    lists = pc.split_pattern(text, mark)
    cell_of_piece = texts.index[pc.list_parent_indices(lists).to_numpy()]
    pieces = pd.Series(pd.array(lists.flatten(), TEXT), cell_of_piece)
    pieces = cells.trimmed(pieces).str.replace(r"^\[(['\"])|(['\"])\]$", r"\1\2", regex=True)
    return pieces[pieces != ""]


def _point_out_placeholders(distinct: pd.Series, uses: Callable[[], np.ndarray], notes: Notes) -> None:
    """Say so if an id such as 'unknown' has become a node, which would join strangers."""
    placeholders = np.flatnonzero(_is_word(distinct, f"(?i:{'|'.join(PLACEHOLDERS)})"))
    for position in placeholders[:3]:
        notes.say(
            f"{distinct[position]!r} is an end of {plural(int(uses()[position]), 'row')}, "
            f"and was taken to be one node. "
            "If it only stands for someone unknown, give it to --exclude."
        )
