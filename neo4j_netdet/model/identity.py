"""When two spellings name one entity."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..algebra import strings
from ..algebra.orders import inverse
from .errors import InputError, nearest, require, warn
from .notes import Notes, plural
from .values import TEXT

MODES = ("auto", "exact", "phone")
INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
WIDE = re.compile("[\uff00-\uffef]+")
QUOTES = ("''", '""', "\u2018\u2019", "\u201c\u201d", "\u00ab\u00bb", "\u201e\u201c")
EMAIL = r"[^@\s<>,;]+@[^@\s<>,;]+\.[^@\s<>,;]+"
# In these, letter case means nothing: 0x addresses, bare hashes and UUIDs, MAC and IPv6 addresses, and e-mail
# addresses.
HEX = r"0x[0-9a-f]+|[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
NETWORK = r"(?:[0-9a-f]{2}-){5}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}|[0-9a-f]*(?::[0-9a-f]*){2,7}"
CASELESS = f"{HEX}|{NETWORK}|{EMAIL}"
PHONE = r"(?:tel:)?\(?\+?[0-9][0-9 ()./-]{5,20}[0-9]"
IP_ADDRESS = r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}"
PLACEHOLDERS = ("unknown", "withheld", "anonymous", "private", "restricted", "unavailable", "blocked", "no number")


@dataclass(frozen=True)
class Identity:
    """`ids` is auto, exact or phone. A key made of several columns has its parts judged one by one."""

    ids: str = "auto"
    region: str | None = None
    compound: bool = False

    def __post_init__(self) -> None:
        require(self.ids in MODES, "ids", f"one of {', '.join(MODES)}", self.ids)
        require(self.region is None or self.ids == "phone", "region", "given only with ids 'phone'", self.region)
        if self.region is not None:
            from phonenumbers import SUPPORTED_REGIONS  # slow to load

            if self.region.upper() not in SUPPORTED_REGIONS:
                hint = (
                    "The United Kingdom is GB."
                    if self.region.upper() == "UK"
                    else nearest(self.region, SUPPORTED_REGIONS, 3)
                )
                raise InputError(
                    f"region must be a country's two-letter code, such as GB or US; got {self.region!r}. {hint}"
                )

    def canonical(self, spellings: pd.Series) -> pd.Series:
        """One form for all the spellings of each entity."""
        if self.ids == "exact":
            return spellings
        if self.compound:
            parts = spellings.str.split("/", expand=True).astype(TEXT)
            first, *rest = (_tidied(parts[place].dropna()).reindex(parts.index) for place in parts)
            for part in rest:
                first = first.where(part.isna(), first + "/" + part)
            return first
        text = _tidied(spellings)
        if self.ids == "phone":
            numbers = text.str.fullmatch(PHONE)
            text = text.mask(numbers, text[numbers].map(partial(_international, self.region)).astype(TEXT))
        return text


@dataclass(frozen=True, eq=False)
class Spellings:
    """How some tracks' ids were joined."""

    rule: Identity
    shown: pd.Series = field(default_factory=pd.Series)  # the id for each canonical form, where they differ
    joined: bool = False  # whether any id had several spellings

    def forms(self, spellings: pd.Series) -> pd.Series:
        """Canonical forms of spellings from elsewhere, among which a number need not be readable."""
        try:
            return self.rule.canonical(spellings)
        except InputError:
            return _tidied(spellings)

    def id_of(self, spelling: str) -> str:
        form = self.forms(pd.Series([spelling], dtype=TEXT)).iloc[0]
        return self.shown.get(form, form)


def join(
    distinct: pd.Series, uses: Callable[[], np.ndarray], rule: Identity, notes: Notes
) -> tuple[pd.Index, np.ndarray, Spellings]:
    """From distinct spellings and a count of their uses: the sorted ids, and each spelling's place among them."""
    forms, shown = rule.canonical(distinct), distinct
    entity = np.arange(len(distinct))
    if (forms != distinct).any():
        entity, _ = pd.factorize(forms)
        shared = np.flatnonzero(np.bincount(entity)[entity] > 1)
        rivals = pd.DataFrame(
            {"entity": entity[shared], "rarity": -uses()[shared], "text": distinct.array[shared]}, shared
        )
        rivals = rivals.sort_values(["entity", "rarity", "text"])
        chosen = np.empty(entity.max() + 1, np.int64)
        chosen[entity] = np.arange(len(entity))
        commonest = rivals.drop_duplicates("entity")
        chosen[commonest["entity"]] = commonest.index
        shown, forms = distinct.iloc[chosen], forms.iloc[chosen]
        if len(rivals):
            kept, other = rivals["text"].iloc[:2]
            notes.say(
                f"Joined {plural(len(rivals), 'spelling')} into {plural(len(commonest), 'id')}, such as {other!r} with "
                f"{kept!r}. Set ids to 'exact' to keep them apart."
            )
    if rule.ids == "auto" and not rule.compound:
        _warn_of_phones(shown, notes)
    order = strings.argsort(pa.chunked_array(pa.array(shown.array)).combine_chunks())
    differ = (forms != shown).to_numpy(bool)
    return (
        pd.Index(shown.array[order]),
        inverse(order)[entity],
        Spellings(rule, pd.Series(shown.array[differ], forms.array[differ]), len(shown) < len(distinct)),
    )


def phone_twins(ids: pd.Series) -> list[tuple[str, str]]:
    """Pairs that look like one phone number: the same digits, but for zeros or a country code in front."""
    ids = ids[ids.str.len() >= 8]
    ids = ids[ids.str.fullmatch(PHONE) & ~ids.str.fullmatch(IP_ADDRESS)]
    digits = ids.str.replace(r"\(0\)|[^0-9]", "", regex=True).str.lstrip("0")
    dressed = ids != digits
    ids, digits = (values[digits.str.len() >= np.where(dressed, 7, 10)] for values in (ids, digits))
    if not dressed.any() and digits.str.len().nunique() < 2:
        return []
    table = pd.DataFrame({"id": ids, "digits": digits})
    repeated = table[digits.duplicated(keep=False)].sort_values(["digits", "id"])
    pairs = [(one, other) for one, other, *_ in repeated.groupby("digits")["id"].agg(list).iloc[:1000]]
    long = table[digits.str.len() >= 10]
    for code in (1, 2, 3):
        found = long.assign(digits=long["digits"].str[code:]).merge(table, on="digits")
        pairs += found[["id_x", "id_y"]].iloc[:1000].itertuples(index=False, name=None)
    return pairs


def _warn_of_phones(ids: pd.Series, notes: Notes) -> None:
    if pairs := phone_twins(ids):
        examples = "; ".join(f"{one!r} and {other!r}" for one, other in sorted(pairs)[:3])
        message = (
            f"Some ids look like one phone number spelled two ways, and were kept apart: {examples}. "
            "To join them, give --ids phone and the country, such as --region GB."
        )
        notes.say(message)
        warn(message)


def _tidied(text: pd.Series) -> pd.Series:
    """Most ids need nothing, so each step first picks out those that may."""
    plain = pc.all(pc.ascii_is_alnum(pa.array(text.array))).as_py()
    if plain and text.str.len().max() < 32 and not text.str.startswith(("0x", "0X")).any():
        return text
    if (odd := text.str.contains(r"""[^!#-&(-;=?-~]|^[0-9]+\.0$""")).any():
        unusual = text[odd].str.contains(r"""[^ -~]|  |^[ '"]|[ >]$|\.0$""").reindex(text.index, fill_value=False)
        text = text.mask(unusual, text[unusual].map(_tidy).astype(TEXT))
    if (maybe := text.str.contains("[@:.xX-]") | (text.str.len() >= 32)).any():
        lower = text[maybe].str.lower()
        text = text.mask(lower.str.fullmatch(f"(?:{CASELESS})").reindex(text.index, fill_value=False), lower)
    return text


def _tidy(spelling: str) -> str:
    text = WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), INVISIBLE.sub("", spelling))
    text = " ".join(unicodedata.normalize("NFC", text).split())
    while len(text) > 2 and text[0] + text[-1] in QUOTES:
        text = text[1:-1].strip()
    # An address with a name before it; a spreadsheet's mark for text; a whole number that passed through a float.
    if found := re.fullmatch(rf"[^<>@]*<({EMAIL})>|'([+0-9][^']*)|([0-9]+)\.0", text):
        return found[1] or found[2] or found[3]
    return text or spelling


def _international(region: str | None, number: str) -> str:
    import phonenumbers  # slow to load

    try:
        parsed = phonenumbers.parse(re.sub("^00", "+", number) if region is None else number, region and region.upper())
    except phonenumbers.NumberParseException as error:
        if region is None and error.error_type == error.INVALID_COUNTRY_CODE and "+" not in number:
            raise InputError(
                f"The number {number!r} has no country code. Say whose it is, such as --region GB."
            ) from None
        return number
    whole = phonenumbers.is_possible_number_with_reason(parsed) == phonenumbers.ValidationResult.IS_POSSIBLE
    return phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164) if whole else number
