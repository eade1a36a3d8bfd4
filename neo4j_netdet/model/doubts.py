"""Look over the columns or properties that a run does not use, for signs that its sums are wrong.

Nothing here changes a row. Each doubt names the column, the share of the money at stake, and the flag to use.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .conditions import Condition
from .mirrors import MONEY_WITHIN
from .notes import plural, share_in_words
from .references import comparable
from .rows import Rows
from .times import NO_VALUE, as_text_column, elapsed

NAMED = 4  # values, in one sentence
MOST_STATES = 40  # distinct values in a column that says how a transfer went
# Names are matched as lower-case words with spaces between, so that isError is "is error".
STATUS_NAME = re.compile(r"stat(us|e|ut|o)?\b|\b(result|outcome|sts|etat|état|estado|response)\b")
FAILURE_NAME = re.compile(
    "(is |was |has )?(err(or)?( ?code)?|fail(ed|ure)( reason| code)?"
    "|pending|reverted|reversed|cancell?ed|rejected|declined|void(ed)?)"
)
SUCCESS_NAME = re.compile(
    "(is |was |tx ?)?(success(ful)?|succeeded|ok|confirmed|completed?|settled|booked|posted)|.*receipt ?status"
)
OTHERS_STATUS = re.compile(r"\b(kyc|account|customer|marital|review|alert|case|log|billing|shipping)\b")
UNSETTLED = (
    "fail(?:ed|ure)?|err(?:or|ored)?|revert(?:ed)?|declined?|reject(?:ed)?|cancell?ed|cancel|void(?:ed)?|denied|refused"
    "|pending|processing|unconfirmed|unsuccessful|incomplete|bounced|returned|reversed|expired|timed? ?out|dropped"
    "|aborted|on hold|not (?:completed|executed|settled|booked)|insufficient funds|out of gas|rjct|pdng|canc"
    "|fehlgeschlagen|abgelehnt|storniert|vorgemerkt|ausstehend|[ée]chec|[ée]chou[ée]e?|rejet[ée]e?|annul[ée]e?"
    "|en attente|fallid[oa]|rechazad[oa]|cancelad[oa]|pendiente|mislukt"
)
A_TRANSFER = "(?:transaction|transfer|payment|txn?|umsatz|zahlung|buchung|paiement|virement|pago)"
FALSE = ("0", "0.0", "0x0", "false", "no", "n", "f")
TRUE = ("1", "1.0", "0x1", "true", "yes", "y", "t")
CURRENCY_NAME = re.compile(r"currenc|\b(ccy|curr?|währung|waehrung|devise|moneda|valuta|moeda)\b")
TOKEN_NAME = re.compile(r"token|\b(asset|symbol|coin|denom|ticker|mint|contract ?address)\b")
NOT_AN_ASSET = re.compile(r"\b(card|auth|session|device|fee|rate|value|amount|price|decimals?|original|foreign)\b")
CONVERTED = re.compile(r"\b(usd|eur|gbp|chf|dollars?|euros?|converted|base)\b")  # in the name of the amounts
CURRENCIES = [
    "usd",
    "eur",
    "gbp",
    "chf",
    "jpy",
    "cny",
    "cad",
    "aud",
    "nzd",
    "sek",
    "nok",
    "dkk",
    "pln",
    "czk",
    "huf",
    "ron",
    "rub",
    "uah",
    "inr",
    "brl",
    "mxn",
    "zar",
    "hkd",
    "sgd",
    "krw",
    "aed",
    "ngn",
    "btc",
    "eth",
    "weth",
    "usdt",
    "usdc",
    "dai",
    "bnb",
    "trx",
    "sol",
    "xrp",
    "ltc",
    "$",
    "€",
    "£",
    "¥",
]
REFERENCE_NAME = re.compile(
    r"ref\b|referen|hash|uetr|fitid|uuid|signature|beleg|^(id|no|nr)$|(txn?|trans\w*|payment) ?(id|no|nr|num\w*)\b"
)
NOT_A_REFERENCE = re.compile(r"\b(block|customer|account|client|mandate|creditor|batch)")
HASH = r"(?:0x)?[0-9a-f]{64}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"


def words_of(name: str) -> str:
    """A name as lower-case words.

    >>> words_of("isError"), words_of("Value_IN(ETH)")
    ('is error', 'value in eth')
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def tidied(column: pd.Series) -> pd.Series:
    """A column as text with no outer spaces. What stands for nothing is empty."""
    text = as_text_column(column).fillna("").str.strip()
    return text.mask(text.str.lower().isin(NO_VALUE), "")


def unsettled_values(name: str, cells: pd.Series) -> list[str]:
    """Those of a `tidied` column's values which say that a transfer failed, or is pending. The commonest first."""
    words = words_of(name)
    values = cells.value_counts().index.to_series()
    values = values[values != ""]
    lower = values.str.lower()
    if FAILURE_NAME.fullmatch(words):
        telling = ~lower.isin([*FALSE, "ok", "success"])
    elif SUCCESS_NAME.fullmatch(words) or (words.endswith("status") and set(lower) & set(TRUE) and len(values) == 2):
        telling = lower.isin(FALSE) | lower.str.fullmatch(UNSETTLED)
    elif OTHERS_STATUS.search(words):
        return []
    elif STATUS_NAME.search(words):
        telling = lower.str.replace("_", " ").str.contains(rf"(?:^|\W)(?:{UNSETTLED})(?:\W|$)")
    else:
        telling = lower.str.fullmatch(rf"(?:{A_TRANSFER} )?(?:{UNSETTLED})(?:\(\d+\))?") & (len(values) <= MOST_STATES)
    return values[telling & ~lower.str.startswith("no err")].tolist()


def assets_in(name: str, cells: pd.Series) -> list[str]:
    """The currencies or tokens that a `tidied` column names, the commonest first. Empty if it is no such column."""
    words = words_of(name)
    lower = cells.str.lower()
    counts = lower[lower != ""].value_counts()
    if counts.empty or NOT_AN_ASSET.search(words):
        return []
    is_known = counts.index.isin(CURRENCIES)
    is_unit_of_money = "unit" in words.split() and is_known.any()  # and not a business unit, or a flat's number
    if not (CURRENCY_NAME.search(words) or TOKEN_NAME.search(words) or is_unit_of_money or is_known.mean() >= 0.5):
        return []
    spelling = cells.groupby(lower).first()
    return spelling[counts.index].tolist()


def is_reference(name: str, cells: pd.Series) -> bool:
    """Whether a `tidied` column looks as if it named each transfer."""
    filled = cells[cells != ""]
    words = words_of(name)
    if filled.empty or NOT_A_REFERENCE.search(words):
        return False
    return bool(REFERENCE_NAME.search(words) or filled.iloc[:100].str.lower().str.fullmatch(HASH).all())


def leaving_out(name: str, values: Sequence[str]) -> str:
    """The flags that leave out the rows with these values."""
    return " ".join(f"--where {shlex.quote(f'{name}!={value}')}" for value in values)


@dataclass(frozen=True)
class Sample:
    """Some tracks, and for each the columns or properties that the run does not use."""

    rows: Rows
    others: pd.DataFrame
    noun: str  # "column" or "property"
    whole: bool  # whether these are all the tracks
    amounts_name: str = ""
    conditions: Sequence[Condition] = ()

    def doubts(self) -> list[str]:
        if not len(self.others):
            return []
        return [*self._unsettled(), *self._mixed_assets(), *self._repeated_references()]

    @cached_property
    def columns(self) -> dict[str, pd.Series]:
        return {str(name): tidied(column).reset_index(drop=True) for name, column in self.others.items()}

    @property
    def referenced(self) -> np.ndarray:
        """For each track, whether a column that looks like a reference has one."""
        referenced = np.zeros(len(self.others), bool)
        for name, cells in self.columns.items():
            if is_reference(name, cells):
                referenced |= comparable(cells).notna().to_numpy()
        return referenced

    def _unsettled(self) -> Iterator[str]:
        told = np.zeros(len(self.others), bool)
        for name, cells in self.columns.items():
            values = unsettled_values(name, cells)
            affected = cells.isin(values).to_numpy()
            if not (affected & ~told).any():
                continue
            told |= affected
            flags = leaving_out(name, values[:NAMED]) + (", and so on" if len(values) > NAMED else "")
            yield (
                f"the {self.noun} {name!r} says {some_of(values, 'or')} on {self._stake(affected)}. "
                f"If those did not go through, add {flags}."
            )

    def _mixed_assets(self) -> Iterator[str]:
        if self.rows.asset is not None:
            return
        chosen = [words_of(condition.name) for condition in self.conditions if condition.operator == "="]
        is_settled = CONVERTED.search(words_of(self.amounts_name)) or any(map(CURRENCY_NAME.search, chosen))
        found = {name: assets_in(name, cells) for name, cells in self.columns.items()}
        mixed = [name for name, assets in found.items() if len(assets) > 1]
        if is_settled or not mixed:
            return
        name = min(mixed, key=lambda name: len(found[name][0]))  # a symbol before a contract's address
        usual = found[name][0]
        affected = (self.columns[name].str.lower() != usual.lower()).to_numpy()
        yield (
            f"the {self.noun} {name!r} has {len(found[name]):,} currencies or tokens ({some_of(found[name], 'and')}), "
            f"which were added up as one. It is not {usual!r} on {self._stake(affected)}. "
            f"To keep to one, add --where {shlex.quote(f'{name}={usual}')}; "
            f"or to trace each, --asset {shlex.quote(name)}."
        )

    def _repeated_references(self) -> Iterator[str]:
        if self.rows.reference is not None:
            return
        for name, cells in self.columns.items():
            if not is_reference(name, cells):
                continue
            references = comparable(cells)
            seconds = np.nan_to_num(elapsed(self.rows.time, np.fmin.reduce(self.rows.time)))
            table = pd.DataFrame({"transfer": self.rows.alike(references.fillna("").array), "time": seconds})
            table["line"] = self.rows.line
            gaps = table.sort_values("time", kind="stable").groupby("transfer").diff().sort_index()
            copies = ((gaps["time"] <= MONEY_WITHIN) & (gaps["line"] != 0) & references.notna()).to_numpy()
            if copies.any():
                yield (
                    f"the {self.noun} {name!r} repeats a reference, such as {cells[copies].iloc[0]!r}, with the same "
                    f"ends and amount, on {self._stake(copies)}. "
                    f"To count each once, add --reference {shlex.quote(name)}."
                )
                return

    def _stake(self, affected: np.ndarray) -> str:
        """Such as '6 rows, with 90% of the money'."""
        assert self.rows.weight is not None
        sizes = np.nan_to_num(abs(self.rows.weight))
        rows = plural(int(affected.sum()), "row") + ("" if self.whole else f" of a sample of {len(sizes):,}")
        return f"{rows}, with {share_in_words(sizes[affected].sum() / (sizes.sum() or 1))} of the money"


def some_of(values: Sequence[str], conjunction: str) -> str:
    named = [repr(value[:60]) for value in values[:NAMED]]
    if len(values) > NAMED:
        named.append(f"{len(values) - NAMED:,} more")
    return named[0] if len(named) == 1 else f"{', '.join(named[:-1])} {conjunction} {named[-1]}"
