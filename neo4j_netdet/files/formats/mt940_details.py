"""The free field of an MT940 entry, :86:, in the ways that banks give it a structure."""

import re
from typing import NamedTuple

from .accounts import IBAN, german_iban, spelled
from .entries import Party

GERMAN_OPENING = re.compile(r"(?:[0-9]{3})?\?[0-9]{2}")
GERMAN_SUBFIELD = re.compile(r"\?([0-9]{2})")
GERMAN_PURPOSE = [str(number) for number in (*range(20, 30), *range(60, 64))]
SEPA_KEYWORD = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|SVWZ|ABWA|ABWE|COAM|OAMT|IBAN|BIC)\+")
DUTCH_KEYWORD = re.compile(
    r"/(TRTP|IBAN|BBAN|BIC|NAME|CNTP|EREF|PREF|MARF|CSID|REMI|PURP|RTRN|ORDP|BENM|ULTC|ULTD|ULTB|ADDR|ISDT|ID|ACCW"
    r"|CREF|IREF|SVCL|CHGS|EXCH|OCMT)(?=/)"
)
DUTCH_LABEL = re.compile(r"\b(IBAN|BIC|NAAM|OMSCHRIJVING|KENMERK|MACHTIGING|INCASSANT|VOOR):", re.IGNORECASE)


class Details(NamedTuple):
    """What the field says of an entry."""

    counterparty: Party
    end_to_end_id: str
    description: str


def parse(lines: list[str], owner_pays: bool) -> Details:
    """The parts of the field. With no known structure, it is all description, but for an IBAN at its start."""
    unwrapped = "".join(lines).strip()  # a structured field is broken anywhere, even within a word
    if GERMAN_OPENING.match(unwrapped):
        return _german(unwrapped)
    if unwrapped.startswith("/") and DUTCH_KEYWORD.search(unwrapped):
        return _dutch(unwrapped, owner_pays)
    text = " ".join(lines).strip()
    if text.upper().startswith("SEPA") and DUTCH_LABEL.search(text):
        return _labelled(text)
    account, _, name = "".join(lines[:1]).strip().partition(" ")
    return Details(Party(spelled(account), name) if IBAN.fullmatch(account) else Party(), "", text)


def _german(text: str) -> Details:
    """Numbered subfields: ?20 on for the purpose, ?30 and ?31 for the bank and account, ?32 and ?33 for the name."""
    fields = _split(GERMAN_SUBFIELD, text)
    pieces = [fields.get(number, "") for number in GERMAN_PURPOSE]
    purpose = "".join(pieces)
    sepa = _split(SEPA_KEYWORD, purpose)
    account = spelled(fields.get("38") or fields.get("31") or sepa.get("IBAN", ""))
    bank = fields.get("30", "").strip()
    if not account.strip("0"):
        account = ""
    elif account.isdigit() and bank:
        account = german_iban(f"{bank}/{account}") or f"{bank}/{account}"
    name = fields.get("32", "") + fields.get("33", "")
    description = sepa.get("SVWZ") or purpose or fields.get("00", "")
    return Details(Party(account, name.strip()), sepa.get("EREF", ""), description)


def _dutch(text: str, owner_pays: bool) -> Details:
    """Keywords between slashes. /CNTP/ holds the account, the bank, the name and the town."""
    fields: dict[str, str] = {}
    not_counterparty = ("ORDP" if owner_pays else "BENM") if "/ORDP/" in text and "/BENM/" in text else ""
    party = ""  # whom the names and accounts that follow belong to
    parts = DUTCH_KEYWORD.split(text)
    for keyword, value in zip(parts[1::2], parts[2::2], strict=True):
        if keyword in ("ORDP", "BENM", "ULTC", "ULTD", "ULTB"):
            party = keyword
        of_another = party.startswith("ULT") or (party and party == not_counterparty)
        if not (of_another and keyword in ("NAME", "IBAN", "BBAN")):
            fields.setdefault(keyword, value[1:] if keyword == "CNTP" else value.strip("/ "))
    account, _, name, *_ = [*fields.get("CNTP", "").split("/"), "", ""]
    account = account or fields.get("IBAN") or fields.get("BBAN", "")
    name = name or fields.get("NAME", "")
    description = re.sub(r"^(?:USTD|STRD)/+", "", fields.get("REMI", ""))
    return Details(Party(spelled(account), name.strip()), fields.get("EREF", ""), description)


def _labelled(text: str) -> Details:
    """ABN AMRO's other style: `SEPA OVERBOEKING  IBAN: ...  NAAM: ...`."""
    fields = {label.upper(): value.strip() for label, value in _split(DUTCH_LABEL, text).items()}
    party = Party(spelled(fields.get("IBAN", "")), fields.get("NAAM", ""))
    return Details(party, fields.get("KENMERK", ""), fields.get("OMSCHRIJVING", text))


def _split(keyword: re.Pattern[str], text: str) -> dict[str, str]:
    """The text that follows each keyword."""
    parts = keyword.split(text)
    return dict(zip(parts[1::2], parts[2::2], strict=True))
