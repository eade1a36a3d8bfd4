"""Ids and numbers as spreadsheets and banks spell them."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..model.errors import InputError, require
from ..model.times import NO_VALUE, Place, as_text, plainly_typed
from ..model.values import TEXT

LIST_MARK = "\x1e"  # between the items of a cell that held a list
MINUS = "\u2212"
SPACES = "[ '\u00a0\u202f\u2019]"
SYMBOLS = "$\u00a2-\u00a5\u0e3f\u20a0-\u20bf\u039e\u5143\u5186"
CURRENCY = f"[A-Z]{{0,3}}[{SYMBOLS}]|[A-Z]{{3,4}}|Rs\\.?|Fr\\.?|kr\\.?|z\u0142|K\u010d|Ft|R"
DRESSED = (
    rf"^(?P<before>[-+( ]*)(?P<first>{CURRENCY})?(?P<inner>[-+( ]*)(?P<number>[0-9.,][0-9.,' eE+-]*?)"
    rf"(?P<close>[-) ]*)(?P<second>{CURRENCY})?(?P<after>[-) ]*)(?P<side>[CD][Rr]\.?)?$"
)


def as_cells(column: pd.Series) -> pd.Series:
    """Any column as text. A missing value is an empty cell."""
    if column.dtype.kind in "iu":
        return pd.Series(
            pd.array(pa.array(column).cast(pa.large_string()), TEXT), column.index, name=column.name
        ).fillna("")
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(_spelled, na_action="ignore")
    return column.astype(TEXT).fillna("")


def _spelled(value: object) -> str:
    return (
        LIST_MARK.join(as_text(item) for item in value if item is not None)
        if isinstance(value, np.ndarray)
        else as_text(value)
    )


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
    if text.str.contains("+", regex=False).any() and (rounded := text.str.fullmatch(r"\d(?:[.,]\d+)?[Ee]\+\d\d")).any():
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
    if decimal != "," and delimiter != ";":
        with suppress(pa.ArrowInvalid):
            return pd.Series(
                pa.array(text.where(text != "").array).cast(pa.float64()).to_numpy(False), text.index
            ), set()
    codes, _ = pd.factorize(text)
    distinct = trimmed(text[~text.duplicated()]).str.replace(MINUS, "-").str.replace(SPACES, " ", regex=True)
    distinct = distinct.mask(distinct.str.lower().isin(NO_VALUE) | distinct.str.fullmatch(f"[{SYMBOLS}] *-+"), "")
    parts = pc.extract_regex(pa.array(distinct.array), DRESSED)
    part = {
        field.name: pd.Series(pd.array(pc.struct_field(parts, field.name), TEXT), distinct.index)
        for field in parts.type
    }
    bare = numbers(part["number"].fillna(distinct).rename(column.name), decimal, delimiter)
    values = pd.to_numeric(bare.where(bare != ""), errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := np.isnan(values) & (distinct != "")).any():
        raise InputError(
            f"A weight must be a number; got {distinct[bad].iloc[0]!r} (row {distinct.index[bad][0]}, "
            f"column {column.name!r}). Correct it, or run with no weight."
        )
    marks = part["before"] + part["inner"] + part["close"] + part["after"] + part["side"]
    negative = marks.str.contains("[-(D]", na=False).to_numpy(bool)
    currencies = {*part["first"].dropna().unique(), *part["second"].dropna().unique()} - {""}
    return pd.Series(np.where(negative, -values, values)[codes], column.index), currencies


def times(column: pd.Series, decimal: str | None, delimiter: str | None) -> pd.Series:
    """Times or durations: converted if they are plain, else with any numbers among them respelled."""
    typed = plainly_typed(column)
    if typed is not None and (typed.dtype.kind != "f" or not (decimal == "," or delimiter == ";")):
        return typed
    if not isinstance(column.dtype, pd.StringDtype) or column.str.contains(":", regex=False).all():
        return column
    codes, _ = pd.factorize(column.fillna(""))
    return numbers(column[~column.fillna("").duplicated()], decimal, delimiter).iloc[codes]


def numbers(column: pd.Series, decimal: str | None, delimiter: str | None) -> pd.Series:
    """Respell the cells that are numbers with a decimal point and no grouping. Other cells are left alone."""
    require(decimal in (None, ".", ","), "decimal", "'.' or ','", decimal)
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    text = column.fillna("").str.strip().str.replace(MINUS, "-")

    def fits(point: str, group: str) -> pd.Series:
        between = rf"(?:[{group}]|{SPACES})"
        grouped = (
            rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
            if group == ","
            else rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+"
        )
        return text.str.fullmatch(rf"[+-]?(?:{grouped}|\d*)(?:[{point}]\d+)?(?:[eE][+-]?\d+)?") & (text != "")

    english, continental = fits(".", ","), fits(",", ".")
    continental &= ~text.str.fullmatch(r"\d+\.\d+\.\d{4}")
    if decimal is None:
        decimal = _decimal(text, english, continental, delimiter)
    chosen = english if decimal == "." else continental
    bare = (
        text[chosen].str.replace(f"{SPACES}|[{',' if decimal == '.' else '.'}]", "", regex=True).str.replace(",", ".")
    )
    if (stray := (english | continental) & ~chosen).any():
        raise InputError(
            f"{text[stray].iloc[0]!r} (row {text.index[stray][0]}, "
            f"column {column.name!r}) does not use the decimal mark "
            f"{decimal!r}, as the rest of the column does. Write the column one way, or set decimal."
        )
    return column.mask(chosen, bare)


def _decimal(text: pd.Series, english: pd.Series, continental: pd.Series, delimiter: str | None) -> str:
    votes = (english & ~continental).sum(), (continental & ~english).sum()
    if any(votes):
        return "." if votes[0] >= votes[1] else ","
    commas, points = (text[english & text.str.contains(mark, regex=False)] for mark in ",.")
    if delimiter == ";" and not len(points):
        return ","
    if len(unclear := points if delimiter == ";" else commas):
        raise InputError(
            f"{unclear.iloc[0]!r} (row {unclear.index[0]}, column "
            f"{text.name!r}) could have a decimal mark or a thousands "
            "separator. Say which: --decimal . or --decimal ,"
        )
    return "."
