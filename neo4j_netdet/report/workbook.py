"""Tables as the sheets of an Excel workbook, in which text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.values import Record

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

NARROWEST = 10  # characters, in a column
WIDEST = 90


def open_workbook(path: Path) -> "Workbook":
    """A new workbook, whose rows must be written in order."""
    from xlsxwriter import Workbook  # slow to load

    as_written = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}
    layout = {"constant_memory": True, "remove_timezone": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    return Workbook(path, as_written | layout | {"nan_inf_to_errors": True})


def write_row(sheet: "Worksheet", row: int, values: Iterable[object]) -> None:
    """One row of cells. Text is never taken for a formula, a number, a link or markup."""
    for column, value in enumerate(values):
        if not isinstance(value, str | list):
            sheet.write(row, column, value)
            continue
        text = str(value).encode("utf-8", "backslashreplace").decode()
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy this into the file as XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)


def write_sheets(path: Path, sheets: Mapping[str, Sequence[Record]], remarks: Mapping[str, Sequence[str]]) -> None:
    """A sheet for each list of rows, under a header that stays in view and repeats in print.

    A sheet's `remarks`, such as that its list was cut, stand below its rows.
    """
    with open_workbook(path) as book:
        bold = book.add_format({"bold": True})
        wrapping = book.add_format({"text_wrap": True, "valign": "top"})
        at_top = book.add_format({"valign": "top"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            header = list(dict.fromkeys(column for row in rows for column in row))
            for place, column in enumerate(header):
                longest = max(len(column), *(len(str(row.get(column, ""))) for row in rows))
                width = min(max(longest + 2, NARROWEST), WIDEST)
                sheet.set_column(place, place, width, wrapping if width == WIDEST else at_top)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_row(0, None, bold)
            write_row(sheet, 0, header or ["There are none."])
            for place, row in enumerate(rows, 1):
                write_row(sheet, place, map(row.get, header))
            for place, remark in enumerate(remarks.get(name, []), len(rows) + 2):
                sheet.set_row(place, None, bold)
                write_row(sheet, place, [remark])
