"""Ids and numbers as spreadsheets spell them."""

import pandas as pd

from ..model.errors import InputError, require
from ..model.times import as_text

SPACES = "[ '\u00a0\u202f\u2019]"


def ids(column: pd.Series) -> pd.Series:
    """Ids are text, exactly as written but for surrounding space. Only an empty cell is missing."""
    if not isinstance(column.dtype, pd.StringDtype):
        column = column if column.dtype.kind in "iu" else column.astype(object).map(as_text, na_action="ignore")
    text = column.astype("str").str.strip(" \t\r\n\u00a0\u202f\u200b").str.replace(r'^="(.*)"$', r"\1", regex=True)
    if (rounded := text.str.fullmatch(r"\d[.,]\d+E\+\d\d")).any():
        raise InputError(
            f"The id {text[rounded].iloc[0]!r} (row {text.index[rounded][0]}, "
            f"column {column.name!r}) was rounded by a spreadsheet, "
            "which can merge different nodes. Export the column again as text."
        )
    return text.where(text != "")


def numbers(column: pd.Series, decimal: str | None, delimiter: str | None) -> pd.Series:
    """Respell the cells that are numbers with a decimal point and no grouping. Other cells are left alone."""
    require(decimal in (None, ".", ","), "decimal", "'.' or ','", decimal)
    if not isinstance(column.dtype, pd.StringDtype):
        return column
    text = column.str.strip().str.replace("\u2212", "-").str.replace("^[$€£¥] ?| ?[$€£¥]$", "", regex=True)

    def fits(point: str, group: str) -> pd.Series:
        grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}]|{SPACES})\d{{3}})+"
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
            f"{text[stray].iloc[0]!r} (row {text.index[stray][0]}, column "
            f"{column.name!r}) does not use the decimal mark "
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
