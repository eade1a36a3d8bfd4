"""Ids and numbers as spreadsheets and banks spell them."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..model.errors import InputError, require
from ..model.references import ROUNDED
from ..model.times import NO_VALUE, Place, as_text, plainly_typed
from ..model.values import TEXT

LIST_MARK = "\x1e"  # between the items of a cell that held a list
MINUS = "\u2212"  # the typesetter's
SPACES = "[ '\u00a0\u202f\u2019]"  # spaces and apostrophes, which may group digits
SYMBOLS = "$\u00a2-\u00a5\u0e3f\u20a0-\u20bf\u039e\u5143\u5186"  # of currencies, for a character class
CURRENCY = f"[A-Z]{{0,3}}[{SYMBOLS}]|[A-Z]{{3,4}}|Rs\\.?|Fr\\.?|kr\\.?|z\u0142|K\u010d|Ft|R"
# An amount with its signs, brackets, currency and CR or DR, such as ($1,200.50) or 7,25 EUR DR.
DRESSED = (
    rf"^(?P<before>[-+( ]*)(?P<first>{CURRENCY})?(?P<inner>[-+( ]*)(?P<number>[0-9.,][0-9.,' eE+-]*?)"
    rf"(?P<close>[-) ]*)(?P<second>{CURRENCY})?(?P<after>[-) ]*)(?P<side>[CD][Rr]\.?)?$"
)


def as_cells(column: pd.Series) -> pd.Series:
    """Any column as text. A missing value is an empty cell."""
    if column.dtype.kind in "iu":
        digits = pa.array(column).cast(pa.large_string())
        return pd.Series(pd.array(digits, TEXT), column.index, name=column.name).fillna("")
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(_spelled, na_action="ignore")
    return column.astype(TEXT).fillna("")


def _spelled(value: object) -> str:
    """One value, or a list of them, as a cell."""
    if isinstance(value, np.ndarray):
        return LIST_MARK.join(as_text(item) for item in value if item is not None)
    return as_text(value)


def trimmed(text: pd.Series) -> pd.Series:
    """Without surrounding space, or the ="..." with which a spreadsheet keeps leading zeros."""
    text = text.str.strip(" \t\r\n\u00a0\u202f\u200b")
    return text.str.replace(r'^="(.*)"$', r"\1", regex=True) if text.str.startswith("=").any() else text


def ids(column: pd.Series) -> pd.Series:
    """Ids are text, exactly as written but for surrounding space. Only an empty cell is missing."""
    text = trimmed(as_cells(column))
    refuse_rounded(text, lambda position: f"row {text.index[position]}, column {column.name!r}")
    return text.where(text != "")


def refuse_rounded(text: pd.Series, place: Place) -> None:
    """Fail if a spreadsheet has turned an id into a rounded number."""
    if not text.str.contains("+", regex=False).any():  # far quicker than the pattern
        return
    rounded = text.str.fullmatch(ROUNDED)
    if rounded.any():
        position = int(rounded.argmax())
        raise InputError(
            f"The id {text.iloc[position]!r} ({place(position)}) was rounded by a spreadsheet, "
            "which can merge different nodes. Export the column again as text."
        )


def amounts(column: pd.Series, decimal: str | None, delimiter: str | None) -> tuple[pd.Series, set[str]]:
    """Signed numbers, and the currencies seen. Brackets, a minus on either side and DR all mean negative."""
    if column.dtype.kind in "iuf":
        return pd.Series(column.to_numpy(float, na_value=np.nan), column.index), set()
    text = as_cells(column)
    if not _may_use_decimal_comma(decimal, delimiter):
        with suppress(pa.ArrowInvalid):  # plain numbers need no more
            filled = pa.array(text.where(text != "").array)
            return pd.Series(filled.cast(pa.float64()).to_numpy(zero_copy_only=False), text.index), set()

    codes, _ = pd.factorize(text)
    distinct = _tidied_amounts(text[~text.duplicated()])
    parts = _amount_parts(distinct)
    digits = parts["number"].fillna(distinct).rename(column.name)
    bare = numbers(digits, decimal, delimiter)
    values = pd.to_numeric(bare.where(bare != ""), errors="coerce").to_numpy(float, na_value=np.nan)
    unreadable = np.isnan(values) & (distinct != "")
    if unreadable.any():
        raise InputError(
            f"A weight must be a number; got {distinct[unreadable].iloc[0]!r} (row {distinct.index[unreadable][0]}, "
            f"column {column.name!r}). Correct it, or run with no weight."
        )
    marks = parts["before"] + parts["inner"] + parts["close"] + parts["after"] + parts["side"]
    negative = marks.str.contains("[-(D]", na=False).to_numpy(bool)
    signed = np.where(negative, -values, values)
    currencies = {*parts["first"].dropna().unique(), *parts["second"].dropna().unique()} - {""}
    return pd.Series(signed[codes], column.index), currencies


def _may_use_decimal_comma(decimal: str | None, delimiter: str | None) -> bool:
    """Whether 1.200 could mean twelve hundred. Files with a decimal comma are mostly divided by semicolons."""
    return decimal == "," or delimiter == ";"


def _tidied_amounts(text: pd.Series) -> pd.Series:
    """Amounts with one kind of minus and of space. Those that mean nothing, such as n/a or $ -, become empty."""
    text = trimmed(text).str.replace(MINUS, "-")
    text = text.str.replace(SPACES, " ", regex=True)
    empty = text.str.lower().isin(NO_VALUE) | text.str.fullmatch(f"[{SYMBOLS}] *-+")
    return text.mask(empty, "")


def _amount_parts(text: pd.Series) -> dict[str, pd.Series]:
    """A column for each group of `DRESSED`. All are missing where a cell does not match."""
    groups = pc.extract_regex(pa.array(text.array), DRESSED)
    names = [field.name for field in groups.type]
    return {name: pd.Series(pd.array(pc.struct_field(groups, name), TEXT), text.index) for name in names}


def times(column: pd.Series, decimal: str | None, delimiter: str | None) -> pd.Series:
    """Times or durations: converted if they are plain, else with any numbers among them respelled."""
    typed = plainly_typed(column)
    if typed is not None and (typed.dtype.kind != "f" or not _may_use_decimal_comma(decimal, delimiter)):
        return typed
    if not isinstance(column.dtype, pd.StringDtype) or column.str.contains(":", regex=False).all():
        return column
    text = column.fillna("")
    codes, _ = pd.factorize(text)
    distinct = column[~text.duplicated()]
    return numbers(distinct, decimal, delimiter).iloc[codes]


def numbers(column: pd.Series, decimal: str | None, delimiter: str | None) -> pd.Series:
    """Respell the cells that are numbers with a decimal point and no grouping. Other cells are left alone."""
    require(decimal in (None, ".", ","), "decimal", "'.' or ','", decimal)
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    text = column.fillna("").str.strip().str.replace(MINUS, "-")
    english = _is_number(text, point=".", group=",")
    continental = _is_number(text, point=",", group=".")
    continental &= ~text.str.fullmatch(r"\d+\.\d+\.\d{4}")  # a date
    if decimal is None:
        decimal = _decimal_mark(text, english, continental, delimiter)
    fitting = english if decimal == "." else continental
    stray = (english | continental) & ~fitting
    if stray.any():
        raise InputError(
            f"{text[stray].iloc[0]!r} (row {text.index[stray][0]}, column {column.name!r}) does not use the decimal "
            f"mark {decimal!r}, as the rest of the column does. Write the column one way, or set decimal."
        )
    group = "," if decimal == "." else "."
    ungrouped = text[fitting].str.replace(f"{SPACES}|[{group}]", "", regex=True)
    return column.mask(fitting, ungrouped.str.replace(",", "."))


def _is_number(text: pd.Series, point: str, group: str) -> pd.Series:
    """Which cells are numbers, given the decimal mark and the mark that groups digits."""
    between = rf"(?:[{group}]|{SPACES})"
    grouped = rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+"
    if group == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # as in India: 12,34,567
    return text.str.fullmatch(rf"[+-]?(?:{grouped}|\d*)(?:[{point}]\d+)?(?:[eE][+-]?\d+)?") & (text != "")


def _decimal_mark(text: pd.Series, english: pd.Series, continental: pd.Series, delimiter: str | None) -> str:
    """A column's decimal mark, by the cells that can be read only one way. With none such, by the delimiter."""
    only_english = (english & ~continental).sum()
    only_continental = (continental & ~english).sum()
    if only_english or only_continental:
        return "." if only_english >= only_continental else ","
    likely = "," if delimiter == ";" else "."
    other_mark = "." if likely == "," else ","
    unclear = text[english & text.str.contains(other_mark, regex=False)]
    if len(unclear):
        raise InputError(
            f"{unclear.iloc[0]!r} (row {unclear.index[0]}, column {text.name!r}) could have a decimal mark or a "
            "thousands separator. Say which: --decimal . or --decimal ,"
        )
    return likely
