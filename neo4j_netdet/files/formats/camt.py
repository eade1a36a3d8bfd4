"""ISO 20022 statements (CAMT.053), reports (.052) and notifications (.054), of any version and in any envelope."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element

import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes
from ..headers import Wanted
from . import other_xml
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
from .markup import text_at, xml_tree

# The element of each kind of message, and that of one account's page within it.
PAGES = {"BkToCstmrStmt": "Stmt", "BkToCstmrAcctRpt": "Rpt", "BkToCstmrDbtCdtNtfctn": "Ntfctn"}
MESSAGE = re.compile(rf"<(?:[\w.-]++:)?(?:{'|'.join(PAGES)})[\s>/]".encode())
AMOUNT = re.compile(r"\+?(?:[0-9]{1,18}(?:\.[0-9]*)?|\.[0-9]+)")
DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:Z|[-+][0-9]{2}:[0-9]{2})?")
UNBOOKED = {"PDNG", "INFO", "FUTR"}
# Where a transaction of a batch may have its amount, best first.
DETAIL_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")


def recognises(content: Content) -> bool:
    """Whether the text is XML with one of the three messages in it."""
    return other_xml.recognises(content) and bool(MESSAGE.search(content.first_block))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The booked entries as transfers, with a row for each transaction of a batch."""
    root = xml_tree(whole_text(content), content.name)
    messages = [element for element in root.iter() if element.tag in PAGES]
    if not messages:
        raise other_xml.refusal(content.name)
    reader = _Reader(content.name)
    for message in messages:
        for page in message.iterfind(PAGES[message.tag]):
            reader.add_page(page, message)
    if reader.entries_seen != sum(1 for _ in root.iter("Ntry")):
        raise InputError(f"{content.name} has entries that lie in no statement. Export it again.")
    note_unbooked(reader.unbooked, content.name, notes)
    if reader.unsplit:
        notes.say(
            f"{counted(reader.unsplit)} of {content.name} held a batch whose transactions do not add up to it: "
            "each is kept as one row, with the amount that was booked."
        )
    if reader.odd_statuses:
        statuses = ", ".join(sorted(reader.odd_statuses))
        notes.doubt(f"{content.name} has entries with the bank's own status {statuses}, taken as not booked.")
    return frames(reader.statements, wanted, content.name, notes)


class _Reader:
    """One file's statements, gathered page by page, and counts of what was left out or kept whole."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.statements: list[Statement] = []
        self.latest: dict[str, tuple[int, Statement]] = {}  # for each account, with the number of its last page
        self.entries_seen = 0
        self.unbooked = 0
        self.unsplit = 0
        self.odd_statuses: set[str] = set()

    def add_page(self, page: Element, message: Element) -> None:
        """Begin a statement, or go on with the one that this page continues."""
        owner = Party(_account(page, "Acct"), text_at(page, "Acct/Ownr/Nm"))
        if not owner.account:
            raise unreadable(f"Statement {len(self.statements) + 1} of {self.name}", "account", "")
        number = _page_number(page, message)
        opening, closing = _balances(page, f"A balance of {owner.account} in {self.name}")
        last_number, statement = self.latest.get(owner.account, (number, None))
        if statement is None or number <= last_number:
            statement = Statement(owner, opening=opening)
            self.statements.append(statement)
        self.latest[owner.account] = (number, statement)
        statement.closing = closing
        for entry in page.iterfind("Ntry"):
            self.entries_seen += 1
            if self._is_booked(entry):
                statement.entries += self._entries(entry, owner, text_at(page, "Acct/Ccy"))

    def _is_booked(self, entry: Element) -> bool:
        """Whether an entry is booked. One that is not is counted."""
        status = text_at(entry, "Sts/Cd", "Sts/Prtry", "Sts").upper()
        if status in ("BOOK", "BOOKED", ""):
            return True
        self.unbooked += 1
        if status not in UNBOOKED:
            self.odd_statuses.add(status)
        return False

    def _entries(self, entry: Element, owner: Party, account_currency: str) -> list[Entry]:
        """An entry, or else the transactions of its batch."""
        place = f"Entry {self.entries_seen} of {self.name}"
        amount = entry.find("Amt")
        whole = Entry(
            change=_signed(text_at(entry, "Amt"), text_at(entry, "CdtDbtInd"), place),
            currency=account_currency if amount is None else amount.get("Ccy", account_currency),
            time=_time(entry, place),
            counterparty=Party(),
            reference=best_reference(text_at(entry, "AcctSvcrRef")),
            description=text_at(entry, "AddtlNtryInf"),
            reversal=text_at(entry, "RvslInd").lower() in ("true", "1"),
        )
        details = entry.findall("NtryDtls/TxDtls")
        if not details:
            rows = [whole]
        elif len(details) == 1 and text_at(entry, "NtryDtls/Btch/NbOfTxs") in ("", "1"):
            rows = [_detailed(whole, details[0], owner)]
        else:
            rows = self._batch(whole, details, owner, place)
        last_resort = best_reference(text_at(entry, "NtryRef"))
        return [row._replace(reference=row.reference or last_resort) for row in rows]

    def _batch(self, whole: Entry, details: list[Element], owner: Party, place: str) -> list[Entry]:
        """A batch's transactions if they add up to it. Else the batch, with their counterparty if they share one."""
        changes = [change for detail in details if (change := _detail_change(detail, whole, place)) is not None]
        if len(changes) == len(details) and sum(changes) == whole.change:
            pairs = zip(changes, details, strict=True)
            return [_detailed(whole._replace(change=change), detail, owner) for change, detail in pairs]
        self.unsplit += 1
        parties = {_counterparty(whole, detail, owner) for detail in details}
        shared = len(parties) == 1 and len(details) > 1
        return [whole._replace(counterparty=parties.pop()) if shared else whole]


def _page_number(page: Element, message: Element) -> int:
    """A page's number within its statement, from 1."""
    number = text_at(page, "StmtPgntn/PgNb", "RptPgntn/PgNb", "NtfctnPgntn/PgNb")
    number = number or text_at(message, "GrpHdr/MsgPgntn/PgNb")
    return int(number) if re.fullmatch("[0-9]{1,5}", number) else 1


def _balances(page: Element, place: str) -> tuple[Decimal | None, Decimal | None]:
    """A page's booked balances at its start and its end. Between pages they may be interim ones."""
    found: dict[str, list[Decimal]] = {"OPBD": [], "PRCD": [], "ITBD": [], "CLBD": []}
    for balance in page.iterfind("Bal"):
        kind = text_at(balance, "Tp/CdOrPrtry/Cd", "Tp/Cd")
        if kind in found:
            found[kind].append(_signed(text_at(balance, "Amt"), text_at(balance, "CdtDbtInd"), place))
    openings = found["OPBD"] or found["PRCD"]
    closings = found["CLBD"]
    interim = found["ITBD"]
    if interim and not closings:
        closings = [interim.pop()]
    openings = openings or interim
    return (openings[0] if openings else None), (closings[-1] if closings else None)


def _signed(amount: str, indicator: str, place: str) -> Decimal:
    """An amount, negative for a debit."""
    if not AMOUNT.fullmatch(amount):
        raise unreadable(place, "amount", amount)
    if indicator.upper() not in ("CRDT", "DBIT"):
        raise unreadable(place, "credit or debit indicator", indicator)
    return Decimal(amount).copy_negate() if indicator.upper() == "DBIT" else Decimal(amount)


def _time(entry: Element, place: str) -> str:
    """When an entry was booked, or else its value date."""
    text = text_at(entry, "BookgDt/DtTm", "BookgDt/Dt", "ValDt/DtTm", "ValDt/Dt")
    day = DAY.fullmatch(text)
    try:
        return (date.fromisoformat(day[1]) if day else datetime.fromisoformat(text)).isoformat()
    except ValueError:
        raise unreadable(place, "booking date", text) from None


def _detail_change(detail: Element, whole: Entry, place: str) -> Decimal | None:
    """What one transaction of a batch did to the balance, if that is given in the entry's currency."""
    indicator = text_at(detail, "CdtDbtInd") or ("DBIT" if whole.change.is_signed() else "CRDT")
    for path in DETAIL_AMOUNTS:
        amount = detail.find(path)
        if amount is not None and amount.get("Ccy", whole.currency) == whole.currency:
            return _signed(text_at(detail, path), indicator, place)
    return None


def _detailed(entry: Entry, detail: Element, owner: Party) -> Entry:
    """An entry with what its transaction's details add."""
    remittance = " ".join(line.text or "" for line in detail.iterfind("RmtInf/Ustrd"))
    return entry._replace(
        counterparty=_counterparty(entry, detail, owner),
        reference=best_reference(
            text_at(detail, "Refs/UETR"),
            text_at(detail, "Refs/AcctSvcrRef"),
            entry.reference,
            text_at(detail, "Refs/EndToEndId"),
            text_at(detail, "Refs/TxId"),
        ),
        description=remittance or text_at(detail, "RmtInf/Strd/CdtrRefInf/Ref", "AddtlTxInf") or entry.description,
    )


def _counterparty(entry: Entry, detail: Element, owner: Party) -> Party:
    """The party that is not the owner.

    In a reversal or a return, some banks give the parties their roles in the first payment, and others swap them.
    """
    debtor = _party(detail, "Dbtr")
    creditor = _party(detail, "Cdtr")
    owner_pays = entry.change.is_signed() != entry.reversal
    expected, opposite = (creditor, debtor) if owner_pays else (debtor, creditor)
    going_back = entry.reversal or detail.find("RtrInf") is not None
    if _is_owner(opposite, owner):
        swapped = False
    elif going_back:
        swapped = _is_owner(expected, owner) or (not any(expected) and bool(opposite.account))
    else:
        swapped = expected.account == owner.account
    return opposite if swapped else expected


def _is_owner(party: Party, owner: Party) -> bool:
    """Whether a party has the owner's account, or has none and bears the owner's name."""
    return party.account == owner.account if party.account else bool(party.name) and party.name == owner.name


def _party(detail: Element, role: str) -> Party:
    """The debtor or the creditor. From version .07 the name lies one level deeper."""
    path = f"RltdPties/{role}"
    ultimate = f"RltdPties/Ultmt{role}"
    name = text_at(
        detail, f"{path}/Nm", f"{path}/Pty/Nm", f"{path}/Agt/FinInstnId/Nm", f"{ultimate}/Nm", f"{ultimate}/Pty/Nm"
    )
    return Party(_account(detail, f"{path}Acct"), name)


def _account(parent: Element, path: str) -> str:
    """An account's id, or else its proxy, such as a phone number."""
    account = text_at(parent, f"{path}/Id/IBAN", f"{path}/Id/Othr/Id", f"{path}/Prxy/Id")
    return "" if account.upper() == "NOTPROVIDED" else spelled(account)
