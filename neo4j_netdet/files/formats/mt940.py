"""SWIFT MT940 statements, and MT942 reports, with or without their blocks.

The mt-940 package is not used. At 5.1.1 it loses an entry that has no type code, reads 10.50 as 10, and refuses the
long references of some banks.
"""

import calendar
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from ...model.notes import Notes
from ..headers import Wanted
from . import mt940_details
from .accounts import IBAN, german_iban, spelled
from .content import Content
from .entries import Entry, Party, Statement, best_reference, frames, note_unbooked, unreadable, whole_text

SNIFFED_BYTES = 4000  # in which the first account and its balance must lie
OPENING = re.compile(rb"[\r\n][ \t]*:25P?:.*[\r\n][ \t]*:(?:60[FM]?|61|34F):", re.DOTALL)
TAG = re.compile(r"\s*:(20|21|25P?|28C?|13D?|34F|6[02][FM]?|61|64|65|86|90[CD]|NS):", re.IGNORECASE)
MESSAGE_END = re.compile(r"\s*(?:-\}.*|-(?:XXX)?\s*|\{[1-5]:.*)")
WRAPPED_TIME = re.compile(r":(?:13|20|21|25|28):[0-5][0-9](?![0-9.])")  # the end of 12:20:33, which is no tag
AMOUNT = r"(?P<amount>[0-9]{1,18}+(?:[,.][0-9]*+)?+)(?![,.0-9])"
BALANCE = re.compile(rf"(?P<mark>[CD])[0-9]{{6}}(?P<currency>[A-Z]{{3}})? ?{AMOUNT}", re.IGNORECASE)
STATEMENT_LINE = re.compile(
    rf"(?P<value_date>[0-9]{{6}})(?P<entry_date>[0-9]{{4}}| {{4}})?(?P<mark>[RE]?[CD])[A-Z]? ?{AMOUNT}"
    r"(?:[A-Z].{0,3})?(?P<customer_reference>.*?)(?://(?P<bank_reference>.*))?",
    re.IGNORECASE,
)
CENTURY_PIVOT = 80  # years of two digits from here on are of the 1900s


class Field(NamedTuple):
    """A tag and its text."""

    tag: str
    lines: list[str]
    place: str  # for an error


@dataclass
class Page:
    """One message: a statement, or a page of one."""

    account: str
    number: str = ""  # statement/page
    currency: str = ""
    opening: Field | None = None
    closing: Field | None = None
    entries: list[tuple[Field, list[str]]] = field(default_factory=list)  # each :61:, with the lines of its :86:


def recognises(content: Content) -> bool:
    """Whether the text has an account's tag, and then a balance's or an entry's."""
    return bool(OPENING.search(b"\n" + content.first_block[:SNIFFED_BYTES]))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The booked entries as transfers."""
    name = content.name
    statements: list[Statement] = []
    latest: dict[tuple[str, str], tuple[Page, Statement]] = {}  # for each account and currency
    unbooked = 0
    for page in _pages(_fields(whole_text(content), name)):
        previous, statement = latest.get((page.account, page.currency), (None, None))
        if previous is None or statement is None or not _continues(page, previous):
            statement = Statement(Party(_owner(page, notes)), opening=_balance(page.opening))
            statements.append(statement)
        latest[page.account, page.currency] = (page, statement)
        statement.closing = _balance(page.closing)
        entries = [_entry(line, details, page.currency) for line, details in page.entries]
        statement.entries += filter(None, entries)
        unbooked += entries.count(None)
        if page.opening and not page.closing:
            notes.doubt(f"a statement of {page.account} in {name} has no closing balance. It may be cut short.")
    note_unbooked(unbooked, name, notes)
    return frames(statements, wanted, name, notes)


def _fields(text: str, name: str) -> list[Field]:
    """Each tag with its lines. Headers and trailers are left out."""
    fields: list[Field] = []
    lines: list[str] = []  # of the field that is being read
    among_entries = False
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        line = line.strip("\x01\x03").rpartition("{4:")[2]
        tag = TAG.match(line)
        if tag and not (among_entries and WRAPPED_TIME.match(line)):
            lines = [line[tag.end() :]]
            fields.append(Field(tag[1].upper(), lines, f"Line {number} of {name}"))
            among_entries = tag[1] == "61" or (among_entries and tag[1] == "86")
        elif MESSAGE_END.fullmatch(line) and not (among_entries and line.strip() == "-"):
            lines = []
            among_entries = False
        else:
            lines.append(line)
    return fields


def _pages(fields: list[Field]) -> list[Page]:
    """The fields by message. A :86: after the closing balance is about the whole statement, and is left out."""
    pages: list[Page] = []
    for tagged in fields:
        tag = tagged.tag[:2]
        text = tagged.lines[0].strip()
        if tag == "25":
            if not text:
                raise unreadable(tagged.place, "account", "")
            pages.append(Page(text))
            continue
        if not pages:
            if tag == "61":
                raise unreadable(tagged.place, "account (:25:) before it", "")
            continue
        if tag == "60" and pages[-1].opening:
            pages.append(Page(pages[-1].account))
        page = pages[-1]
        if tag == "28":
            page.number = text
        elif tag == "34":
            page.currency = text[:3]
        elif tag == "60":
            page.opening = tagged
            page.currency = _matched(BALANCE, tagged, "balance")["currency"] or ""
        elif tag == "61":
            page.entries.append((tagged, []))
        elif tag == "62":
            page.closing = tagged
        elif tag == "86" and page.entries and not page.closing:
            _, details = page.entries[-1]
            details += tagged.lines
    return pages


def _continues(page: Page, previous: Page) -> bool:
    """Whether a page goes on from the last of its account: by their interim balances, or by their numbers."""
    if page.opening and previous.closing and (previous.closing.tag, page.opening.tag) == ("62M", "60M"):
        return _balance(page.opening) == _balance(previous.closing) or page.number != previous.number
    statement, _, sheet = page.number.partition("/")
    last_statement, _, last_sheet = previous.number.partition("/")
    return statement == last_statement and sheet.zfill(5) > last_sheet.zfill(5) > "00000"


def _owner(page: Page, notes: Notes) -> str:
    """A page's account. German banks give their own by bank code and number, but others' by IBAN."""
    account = spelled(page.account)
    if IBAN.fullmatch(account):
        return account
    account = account.removesuffix(page.currency).strip("/ ") or account
    iban = german_iban(account) if page.currency == "EUR" else None
    if iban:
        notes.say(f"The account {account} was taken to be German, and is named by its IBAN, {iban}.")
    return iban or account


def _matched(pattern: re.Pattern[str], tagged: Field, what: str) -> re.Match[str]:
    """The parts of a field's first line."""
    text = tagged.lines[0].strip()
    match = pattern.fullmatch(text)
    if not match:
        raise unreadable(tagged.place, what, text)
    return match


def _balance(tagged: Field | None) -> Decimal | None:
    if tagged is None:
        return None
    match = _matched(BALANCE, tagged, "balance")
    return _signed(match["amount"], debit=match["mark"].upper() == "D")


def _signed(amount: str, debit: bool) -> Decimal:
    size = Decimal(amount.replace(",", "."))
    return size.copy_negate() if debit else size


def _entry(line: Field, detail_lines: list[str], currency: str) -> Entry | None:
    """An entry from its :61: and :86:, unless it is only expected. RC undoes a credit, and so is money out."""
    match = _matched(STATEMENT_LINE, line, "entry")
    mark = match["mark"].upper()
    if mark.startswith("E"):
        return None
    details = mt940_details.parse(detail_lines, owner_pays=mark.endswith("D"))
    supplement = "".join(line.lines[1:]).strip()  # where Rabobank gives the counterparty's account
    account = details.counterparty.account or (spelled(supplement) if IBAN.fullmatch(supplement) else "")
    try:
        day = _booking_date(match["value_date"], (match["entry_date"] or "").strip())
    except ValueError:
        raise unreadable(line.place, "date", match["value_date"] + (match["entry_date"] or "")) from None
    return Entry(
        change=_signed(match["amount"], debit=mark in ("D", "RC")),
        currency=currency,
        time=day.isoformat(),
        counterparty=Party(account, details.counterparty.name),
        reference=best_reference(match["bank_reference"] or "", details.end_to_end_id, match["customer_reference"]),
        description=details.description,
        reversal=mark.startswith("R"),
    )


def _booking_date(value_date: str, entry_date: str) -> date:
    """The entry date (MMDD) in the year that puts it nearest the value date (YYMMDD), or else the value date."""
    year = int(value_date[:2])
    year += 1900 if year >= CENTURY_PIVOT else 2000
    month_and_day = entry_date or value_date[2:]
    month = int(month_and_day[:2])
    day = int(month_and_day[2:])
    year += round((int(value_date[2:4]) - month) / 12)
    if month == 2 and day in (29, 30):  # banks that count interest by months of 30 days
        day = calendar.monthrange(year, month)[1]
    return date(year, month, day)
