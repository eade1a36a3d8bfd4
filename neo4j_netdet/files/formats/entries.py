"""What every format of bank statement holds, and how that becomes a table of transfers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.values import TEXT
from ..headers import Wanted, locate
from ..limits import STATEMENT_BYTES, LimitError
from .collector import BATCH
from .content import Content

# What banks write for no reference, or to say that it is in another field.
NO_REFERENCE = {"NOTPROVIDED", "NONREF", "NONE", "N/A", "EREF", "KREF", "KREF+", "MARF", "PREF"}


class Party(NamedTuple):
    """A payer or a payee. Either part may be empty."""

    account: str = ""
    name: str = ""


class Entry(NamedTuple):
    """One booked movement on an account."""

    change: Decimal  # to the balance, so negative for money out
    currency: str
    time: str  # ISO 8601
    counterparty: Party
    reference: str = ""
    description: str = ""
    reversal: bool = False  # whether it undoes a payment that went the other way


@dataclass
class Statement:
    """One account's entries, from all of a statement's pages, and the balances before and after them."""

    owner: Party
    entries: list[Entry] = field(default_factory=list)
    opening: Decimal | None = None
    closing: Decimal | None = None


class Transfer(NamedTuple):
    """A row of the table. A reversal has the direction of the payment that it undoes, and a negative amount."""

    owner: str
    source: str
    target: str
    time: str
    amount: float
    reference: str
    source_name: str
    target_name: str
    currency: str
    description: str


def whole_text(content: Content) -> str:
    """All the text of a file of statements."""
    text = bytearray()
    for block in content.blocks():
        text += block
        if len(text) > STATEMENT_BYTES:
            raise LimitError(
                f"{content.name} is over {STATEMENT_BYTES >> 20} MB, which is the limit for a file of statements. "
                "Export shorter periods, and name all the files."
            )
    return text.decode()


def best_reference(*references: str) -> str:
    """The first that is a real reference, if any is."""
    for reference in references:
        bare = "".join(reference.split()).upper()
        if bare.strip("0-") and bare not in NO_REFERENCE:
            return reference.strip()
    return ""


def unreadable(place: str, what: str, text: str) -> InputError:
    """The error for a value that a statement must have, and that is absent or makes no sense."""
    fault = f"has {text[:80]!r} as its {what}, which cannot be read" if text else f"has no {what}"
    return InputError(f"{place} {fault}. Correct it, or export the statement again.")


def counted(entries: int) -> str:
    """'1 entry', '1,200 entries'."""
    return "1 entry" if entries == 1 else f"{entries:,} entries"


def note_unbooked(count: int, name: str, notes: Notes) -> None:
    """Say how many entries were pending, expected or only for information."""
    if count:
        notes.say(f"Left out {counted(count)} of {name} that the bank had not booked.")


def frames(statements: list[Statement], wanted: Wanted, name: str, notes: Notes) -> Iterator[pd.DataFrame]:
    """Every column of `Transfer`, and a copy of each wanted one under its wanted name. Rows are numbered from 1."""
    places = locate(Transfer._fields, wanted, name)
    for statement in statements:
        _check_balances(statement, name, notes)
    _note_unnamed(chain.from_iterable(statement.entries for statement in statements), name, notes)
    types = dict.fromkeys(Transfer._fields, TEXT) | {"amount": float}
    transfers = chain.from_iterable(map(_transfers, statements))
    first = 1
    while batch := list(islice(transfers, BATCH)):
        part = pd.DataFrame(batch, range(first, first + len(batch))).astype(types)
        for column, place in places.items():
            part[column] = part[Transfer._fields[place]]
        part.attrs["bank"] = True
        first += len(batch)
        yield part


def _check_balances(statement: Statement, name: str, notes: Notes) -> None:
    """Warn if the entries do not lead from the opening balance to the closing one."""
    if statement.opening is None or statement.closing is None:
        return
    total = sum((entry.change for entry in statement.entries), Decimal())
    difference = statement.closing - statement.opening
    if total != difference:
        notes.doubt(
            f"in {name}, the entries of {statement.owner.account} add up to {total:,f}, but its balance goes "
            f"from {statement.opening:,f} to {statement.closing:,f}, a change of {difference:,f}. "
            "Check that the statement is whole."
        )


def _note_unnamed(entries: Iterable[Entry], name: str, notes: Notes) -> None:
    """Say how many entries have no counterparty."""
    unnamed = sum(not any(entry.counterparty) for entry in entries)
    if unnamed:
        notes.say(
            f"{counted(unnamed)} of {name} named no counterparty: "
            "the other end is the account's '(payee not named)' or '(payer not named)'."
        )


def _transfers(statement: Statement) -> Iterator[Transfer]:
    """A statement's rows. Real repeats are numbered, so that they are not taken for copies of one transfer."""
    seen: Counter[tuple[str, str, str, float]] = Counter()
    for entry in statement.entries:
        transfer = _transfer(entry, statement.owner)
        identity = (transfer.reference, transfer.source, transfer.target, transfer.amount)
        seen[identity] += 1
        if transfer.reference and seen[identity] > 1:
            transfer = transfer._replace(reference=f"{transfer.reference}/{seen[identity]}")
        yield transfer


def _transfer(entry: Entry, owner: Party) -> Transfer:
    """An entry as a transfer between two ends."""
    owner_pays = entry.change.is_signed() != entry.reversal
    name = " ".join(entry.counterparty.name.split())
    stand_in = f"{owner.account} ({'payee' if owner_pays else 'payer'} not named)"
    other = Party(entry.counterparty.account or name or stand_in, name)
    payer, payee = (owner, other) if owner_pays else (other, owner)
    size = float(abs(entry.change))
    return Transfer(
        owner=owner.account,
        source=payer.account,
        target=payee.account,
        time=entry.time,
        amount=-size if entry.reversal else size,
        reference=f"{entry.reference}/{entry.time[:10]}" if entry.reference else "",
        source_name=payer.name,
        target_name=payee.name,
        currency=entry.currency.upper(),
        description=" ".join(entry.description.split()),
    )
