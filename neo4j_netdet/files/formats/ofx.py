"""OFX and QFX, as SGML (1.x) or XML (2.x): bank and credit-card statements, and a broker's cash entries.

No package is used. ofxtools is under the GPL, and ofxparse drops offsets, corrections and the counterparty's account.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from xml.etree.ElementTree import Element

import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes, plural
from ..headers import NotTheTable, Wanted
from .accounts import spelled
from .content import Content
from .entries import (
    Entry,
    Party,
    Statement,
    best_reference,
    counted,
    frames,
    note_unbooked,
    unreadable,
    whole_text,
)
from .markup import sgml_tree, text_at

SNIFFED_BYTES = 4000  # in which the root element must begin
OPENING = re.compile(rb"\s*(?:OFXHEADER\s*:|(?:<.*)?<(?:\w+:)?OFX(?:>\s*<|\s+xmlns))", re.IGNORECASE | re.DOTALL)
# The element of each kind of statement, and that of its account.
ACCOUNTS = {"STMTRS": "BANKACCTFROM", "CCSTMTRS": "CCACCTFROM", "INVSTMTRS": "INVACCTFROM"}
MUST_CLOSE = {"OFX", "BANKTRANLIST", "STMTTRN", *ACCOUNTS}
AMOUNT = re.compile(r"[-+]?(?:[0-9]{1,18}(?:[.,][0-9]*)?|[.,][0-9]+)")  # either mark is the decimal point
GROUPED_AMOUNT = re.compile(r"[-+]?[0-9]{1,3}(?P<separator>[., ])(?:[0-9]{3}\1){0,4}[0-9]{3}(?!\1)[.,][0-9]+")
TIME = re.compile(
    r"(?P<day>[0-9]{8})(?:(?P<clock>[0-9]{4}(?:[0-9]{2})?)(?:[.:](?P<fraction>[0-9]+))?)?\s*"
    r"(?:\[(?:(?P<hours>[-+]?[0-9]{1,2})(?:\.(?P<part>[0-9]{1,2}))?|[-+])?:?(?P<zone>[A-Za-z][^\]]*)?\])?"
)
ZONE_HOURS = {
    "GMT": 0,
    "UTC": 0,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}


def recognises(content: Content) -> bool:
    """Whether the text opens with OFX's header, or is markup with its root element."""
    return bool(OPENING.match(content.first_block[:SNIFFED_BYTES]))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The posted entries as transfers, with the bank's corrections applied."""
    name = content.name
    root = sgml_tree(whole_text(content), MUST_CLOSE, name)
    responses = [element for element in root.iter() if element.tag in ACCOUNTS]
    if not responses:
        raise NotTheTable(f"{name} is OFX, but holds no statement. Export the account's transactions again.")
    places = {entry: f"Entry {number} of {name}" for number, entry in enumerate(root.iter("STMTTRN"), 1)}
    if len(places) != sum(len(response.findall(".//STMTTRN")) for response in responses):
        raise InputError(f"{name} has entries that lie in no statement. Export it again.")
    statements = []
    for number, response in enumerate(responses, 1):
        account = spelled(text_at(response, f"{ACCOUNTS[response.tag]}/ACCTID"))
        if not account:
            raise unreadable(f"Statement {number} of {name}", "account", "")
        currency = text_at(response, "CURDEF")
        standing = _corrected(response.findall(".//STMTTRN"), name, notes)
        statements.append(Statement(Party(account), [_entry(entry, currency, places[entry]) for entry in standing]))
    _note_left_out(root, name, notes)
    _note_shared_ids(responses, name, notes)
    _note_contrary_signs(root, name, notes)
    return frames(statements, wanted, name, notes)


def _corrected(entries: list[Element], name: str, notes: Notes) -> list[Element]:
    """The entries that stand once each correction has replaced or deleted the one that it names."""
    by_id: dict[str, list[Element]] = {}
    for entry in entries:
        by_id.setdefault(text_at(entry, "FITID"), []).append(entry)
    void: set[Element] = set()
    for entry in entries:
        corrected_id = text_at(entry, "CORRECTFITID")
        if not corrected_id:
            continue
        deletes = text_at(entry, "CORRECTACTION").upper() == "DELETE"
        originals = [other for other in by_id.get(corrected_id, []) if other is not entry and other not in void]
        void.update(originals)
        if deletes:
            void.add(entry)
        action = f"{name} {'deletes' if deletes else 'replaces'} the entry {corrected_id}"
        if originals:
            notes.say(f"A correction in {action}, which was left out. Remove it from any earlier download too.")
        else:
            notes.doubt(f"{action}, which is not in that statement. If another file has it, remove it there.")
    return [entry for entry in entries if entry not in void]


def _note_left_out(root: Element, name: str, notes: Notes) -> None:
    """Count what is pending, and what is no transfer between accounts."""
    note_unbooked(len(root.findall(".//STMTTRNP")), name, notes)
    trades = len(root.findall(".//INVTRAN"))
    if trades:
        notes.say(f"Left out {plural(trades, 'transaction')} in securities from {name}.")


def _note_shared_ids(responses: list[Element], name: str, notes: Notes) -> None:
    """Warn of accounts that differ only in their bank or their type, since an account is named by its id alone."""
    kinds: dict[str, tuple[str, str]] = {}
    for response in responses:
        account = text_at(response, "BANKACCTFROM/ACCTID")
        kind = (text_at(response, "BANKACCTFROM/BANKID"), text_at(response, "BANKACCTFROM/ACCTTYPE"))
        if kinds.setdefault(account, kind) != kind:
            notes.doubt(f"{name} has several accounts with the id {account}, read as one. Give each its own.")


def _note_contrary_signs(root: Element, name: str, notes: Notes) -> None:
    """Warn of debits that are positive and credits that are negative. By the standard, the sign decides."""
    contrary = 0
    for entry in root.iter("STMTTRN"):
        amount = text_at(entry, "TRNAMT")
        contrary_type = "CREDIT" if amount.startswith("-") else "DEBIT"
        contrary += text_at(entry, "TRNTYPE").upper() == contrary_type and bool(amount.strip("+-0.,"))
    if contrary:
        notes.doubt(f"in {counted(contrary)} of {name}, the sign and the type disagree. The sign was followed.")


def _entry(entry: Element, default_currency: str, place: str) -> Entry:
    """One STMTTRN. Its amount is in CURRENCY if it has one; ORIGCURRENCY only says what was converted."""
    account = spelled(text_at(entry, "BANKACCTTO/ACCTID", "CCACCTTO/ACCTID"))
    return Entry(
        change=_amount(text_at(entry, "TRNAMT"), place),
        currency=text_at(entry, "CURRENCY/CURSYM") or default_currency,
        time=_time(text_at(entry, "DTPOSTED", "DTAVAIL", "DTUSER"), place),
        counterparty=Party(account, text_at(entry, "NAME", "PAYEE/NAME", "EXTDNAME")),
        reference=best_reference(text_at(entry, "FITID"), text_at(entry, "REFNUM"), text_at(entry, "CHECKNUM")),
        description=text_at(entry, "MEMO"),
    )


def _amount(text: str, place: str) -> Decimal:
    """An amount. Thousands may be set apart only where a decimal point leaves no doubt."""
    grouped = GROUPED_AMOUNT.fullmatch(text)
    plain = text.replace(grouped["separator"], "") if grouped else text
    if not AMOUNT.fullmatch(plain):
        raise unreadable(place, "amount", text)
    return Decimal(plain.replace(",", "."))


def _time(text: str, place: str) -> str:
    """`20250307143000.000[-5:EST]` as ISO text. A date alone stays a date."""
    match = TIME.fullmatch(text)
    if not match:
        raise unreadable(place, "date", text)
    try:
        if not match["clock"]:
            return datetime.fromisoformat(match["day"]).date().isoformat()
        moment = datetime.fromisoformat(f"{match['day']}T{match['clock']:0<6}.{match['fraction'] or 0}")
        return moment.replace(tzinfo=_zone(match)).isoformat()
    except ValueError:
        raise unreadable(place, "date", text) from None


def _zone(time: re.Match[str]) -> timezone | None:
    """A time's offset, if it has one. India is written both as 5.5 and as 5.30."""
    if not time["hours"]:
        hours = ZONE_HOURS.get(time["zone"])
        return None if hours is None else timezone(timedelta(hours=hours))
    part = time["part"] or "0"
    minutes = int(part) if part in ("30", "45") else round(60 * float(f"0.{part}"))
    offset = timedelta(hours=abs(int(time["hours"])), minutes=minutes)
    return timezone(-offset if time["hours"].startswith("-") else offset)
