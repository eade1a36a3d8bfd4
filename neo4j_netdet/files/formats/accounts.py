"""One spelling for a bank account, so that two banks' statements agree."""

import re

IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,33}")  # perhaps with a currency after it
ENDS_IN_CURRENCY = ("MU", "SC")  # countries whose IBANs have a currency as their own last letters
GERMAN_ACCOUNT = re.compile(r"([0-9]{8})/0*([0-9]{1,10})")  # Bankleitzahl and Kontonummer


def spelled(account: str) -> str:
    """An IBAN in upper case, with no spaces, bank code before it or currency after it. Any other id as it is."""
    for part in account.split("/"):
        iban = "".join(part.split()).upper()
        if IBAN.fullmatch(iban):
            return _without_currency(iban)
    return account.strip()


def german_iban(account: str) -> str | None:
    """The IBAN for `Bankleitzahl/Kontonummer` by the standard rule, from which a few banks depart."""
    match = GERMAN_ACCOUNT.fullmatch(account)
    if not match:
        return None
    domestic = match[1] + match[2].zfill(10)
    check = 98 - _remainder(f"DE00{domestic}")
    return f"DE{check:02}{domestic}"


def _without_currency(iban: str) -> str:
    """An IBAN without three last letters, unless its check digits show that they belong to it."""
    if not iban[-3:].isalpha():
        return iban
    stem = iban[:-3]
    belong = _remainder(iban) == 1 and (_remainder(stem) != 1 or iban.startswith(ENDS_IN_CURRENCY))
    return iban if belong else stem


def _remainder(iban: str) -> int:
    """The checksum of ISO 13616, which is 1 for a valid IBAN."""
    digits = "".join(str(int(character, 36)) for character in iban[4:] + iban[:4])
    return int(digits) % 97
