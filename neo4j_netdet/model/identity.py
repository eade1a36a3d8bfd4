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

MODES = ("auto", "exact", "phone")  # the values of the option `ids`
# Soft hyphens, spaces of no width and marks of direction, which come along when an id is pasted.
INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
WIDE = re.compile("[\uff00-\uffef]+")  # East Asian forms of letters and digits
QUOTES = ("''", '""', "\u2018\u2019", "\u201c\u201d", "\u00ab\u00bb", "\u201e\u201c")  # opening and closing
EMAIL = r"[^@\s<>,;]+@[^@\s<>,;]+\.[^@\s<>,;]+"
# In these, letter case means nothing: 0x addresses, bare hashes and UUIDs, MAC and IPv6 addresses, and e-mail
# addresses.
HEX = r"0x[0-9a-f]+|[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
NETWORK = r"(?:[0-9a-f]{2}-){5}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}|[0-9a-f]*(?::[0-9a-f]*){2,7}"
CASELESS = f"{HEX}|{NETWORK}|{EMAIL}"
PHONE = r"(?:tel:)?\(?\+?[0-9][0-9 ()./-]{5,20}[0-9]"
IP_ADDRESS = r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}"
# An address with a name before it; a spreadsheet's mark for text; a whole number that passed through a float.
WRAPPED = re.compile(rf"[^<>@]*<({EMAIL})>|'([+0-9][^']*)|([0-9]+)\.0")
SHORTEST_HASH = 32  # characters
SHORTEST_PHONE = 8  # characters
LOCAL_DIGITS = 7  # the fewest in a number that is written as a phone number, with marks or a zero in front
NATIONAL_DIGITS = 10  # the fewest in one that is bare digits, or that may have a country code
MOST_TWINS = 1000  # pairs of each kind to look for
# What stands where a caller is not known.
PLACEHOLDERS = ("unknown", "withheld", "anonymous", "private", "restricted", "unavailable", "blocked", "no number")


@dataclass(frozen=True)
class Identity:
    """The rule by which spellings of an id are joined.

    `ids` is auto, exact or phone. A key made of several columns has its parts judged one by one.
    """

    ids: str = "auto"
    region: str | None = None
    compound: bool = False

    def __post_init__(self) -> None:
        require(self.ids in MODES, "ids", f"one of {', '.join(MODES)}", self.ids)
        require(self.region is None or self.ids == "phone", "region", "given only with ids 'phone'", self.region)
        if self.region is not None:
            _check_region(self.region)

    def canonical(self, spellings: pd.Series) -> pd.Series:
        """One form for all the spellings of each entity."""
        if self.ids == "exact":
            return spellings
        if self.compound:
            return _tidied_by_part(spellings)
        text = _tidied(spellings)
        if self.ids == "phone":
            numbers = text.str.fullmatch(PHONE)
            international = text[numbers].map(partial(_international, self.region))
            text = text.mask(numbers, international.astype(TEXT))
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
        """The id that a spelling stands for, if the tracks have it at all."""
        form = self.forms(pd.Series([spelling], dtype=TEXT)).iloc[0]
        return self.shown.get(form, form)


def join(
    distinct: pd.Series, uses: Callable[[], np.ndarray], rule: Identity, notes: Notes
) -> tuple[pd.Index, np.ndarray, Spellings]:
    """From distinct spellings and a count of their uses: the sorted ids, and each spelling's place among them."""
    forms = rule.canonical(distinct)
    shown = distinct
    entity = np.arange(len(distinct))
    if (forms != distinct).any():
        entity, _ = pd.factorize(forms)
        chosen = _commonest_spellings(distinct, entity, uses(), notes)
        shown = distinct.iloc[chosen]
        forms = forms.iloc[chosen]
    if rule.ids == "auto" and not rule.compound:
        _warn_of_phones(shown, notes)
    order = strings.argsort(pa.chunked_array(pa.array(shown.array)).combine_chunks())
    differ = (forms != shown).to_numpy(bool)
    shown_by_form = pd.Series(shown.array[differ], forms.array[differ])
    spellings = Spellings(rule, shown_by_form, joined=len(shown) < len(distinct))
    return pd.Index(shown.array[order]), inverse(order)[entity], spellings


def _commonest_spellings(distinct: pd.Series, entity: np.ndarray, uses: np.ndarray, notes: Notes) -> np.ndarray:
    """For each entity, the position of its most used spelling. Of two used equally, the one that sorts first."""
    shared = np.flatnonzero(np.bincount(entity)[entity] > 1)
    rivals = pd.DataFrame({"entity": entity[shared], "rarity": -uses[shared], "text": distinct.array[shared]}, shared)
    rivals = rivals.sort_values(["entity", "rarity", "text"])
    commonest = rivals.drop_duplicates("entity")
    chosen = np.empty(entity.max() + 1, np.int64)
    chosen[entity] = np.arange(len(entity))
    chosen[commonest["entity"]] = commonest.index
    if len(rivals):
        kept, other = rivals["text"].iloc[:2]
        notes.say(
            f"Joined {plural(len(rivals), 'spelling')} into {plural(len(commonest), 'id')}, such as {other!r} with "
            f"{kept!r}. Set ids to 'exact' to keep them apart."
        )
    return chosen


def phone_twins(ids: pd.Series) -> list[tuple[str, str]]:
    """Pairs that look like one phone number: the same digits, but for zeros or a country code in front."""
    ids = ids[ids.str.len() >= SHORTEST_PHONE]
    ids = ids[ids.str.fullmatch(PHONE) & ~ids.str.fullmatch(IP_ADDRESS)]
    digits = ids.str.replace(r"\(0\)|[^0-9]", "", regex=True).str.lstrip("0")
    dressed = ids != digits
    long_enough = digits.str.len() >= np.where(dressed, LOCAL_DIGITS, NATIONAL_DIGITS)
    ids = ids[long_enough]
    digits = digits[long_enough]
    if not dressed.any() and digits.str.len().nunique() < 2:
        return []
    table = pd.DataFrame({"id": ids, "digits": digits})
    repeated = table[digits.duplicated(keep=False)].sort_values(["digits", "id"])
    same_digits = repeated.groupby("digits")["id"].agg(list)
    pairs = [(one, other) for one, other, *_ in same_digits.iloc[:MOST_TWINS]]
    long = table[digits.str.len() >= NATIONAL_DIGITS]
    for code_length in (1, 2, 3):
        without_code = long.assign(digits=long["digits"].str[code_length:])
        matches = without_code.merge(table, on="digits")
        pairs += matches[["id_x", "id_y"]].iloc[:MOST_TWINS].itertuples(index=False, name=None)
    return pairs


def _check_region(region: str) -> None:
    """Refuse what is not the code of a country that has phone numbers."""
    from phonenumbers import SUPPORTED_REGIONS  # slow to load

    if region.upper() not in SUPPORTED_REGIONS:
        hint = "The United Kingdom is GB." if region.upper() == "UK" else nearest(region, SUPPORTED_REGIONS, 3)
        raise InputError(f"region must be a country's two-letter code, such as GB or US; got {region!r}. {hint}")


def _warn_of_phones(ids: pd.Series, notes: Notes) -> None:
    """Warn if some ids that were kept apart look like one phone number."""
    pairs = phone_twins(ids)
    if pairs:
        examples = "; ".join(f"{one!r} and {other!r}" for one, other in sorted(pairs)[:3])
        message = (
            f"Some ids look like one phone number spelled two ways, and were kept apart: {examples}. "
            "To join them, give --ids phone and the country, such as --region GB."
        )
        notes.say(message)
        warn(message)


def _tidied_by_part(keys: pd.Series) -> pd.Series:
    """Keys such as bank/account, with each part tidied on its own."""
    if keys.empty:  # they would split into no parts at all
        return keys
    table = keys.str.split("/", expand=True).astype(TEXT)
    parts = [_tidied(table[place].dropna()).reindex(table.index) for place in table]
    joined, *rest = parts
    for part in rest:
        joined = joined.where(part.isna(), joined + "/" + part)
    return joined


def _tidied(text: pd.Series) -> pd.Series:
    """Ids without what is no part of them, and in lower case where case means nothing.

    Most ids need nothing, so each step first picks out those that may.
    """
    plain = pc.all(pc.ascii_is_alnum(pa.array(text.array))).as_py()
    if plain and text.str.len().max() < SHORTEST_HASH and not text.str.startswith(("0x", "0X")).any():
        return text
    maybe_untidy = text.str.contains(r"""[^!#-&(-;=?-~]|^[0-9]+\.0$""")
    if maybe_untidy.any():
        untidy = text[maybe_untidy].str.contains(r"""[^ -~]|  |^[ '"]|[ >]$|\.0$""")
        untidy = untidy.reindex(text.index, fill_value=False)
        text = text.mask(untidy, text[untidy].map(_tidy).astype(TEXT))
    maybe_caseless = text.str.contains("[@:.xX-]") | (text.str.len() >= SHORTEST_HASH)
    if maybe_caseless.any():
        lower = text[maybe_caseless].str.lower()
        caseless = lower.str.fullmatch(f"(?:{CASELESS})").reindex(text.index, fill_value=False)
        text = text.mask(caseless, lower)
    return text


def _tidy(spelling: str) -> str:
    """One id in Unicode's normal form, without invisible characters, extra spaces, quotes or other wrapping."""
    text = INVISIBLE.sub("", spelling)
    text = WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    text = " ".join(unicodedata.normalize("NFC", text).split())
    while len(text) > 2 and text[0] + text[-1] in QUOTES:
        text = text[1:-1].strip()
    wrapped = WRAPPED.fullmatch(text)
    if wrapped:
        return wrapped[1] or wrapped[2] or wrapped[3]
    return text or spelling


def _international(region: str | None, number: str) -> str:
    """A phone number in the form +447700900123, or as it was if it cannot be a whole number."""
    import phonenumbers  # slow to load

    dialled = re.sub("^00", "+", number) if region is None else number
    try:
        parsed = phonenumbers.parse(dialled, region and region.upper())
    except phonenumbers.NumberParseException as error:
        if region is None and error.error_type == error.INVALID_COUNTRY_CODE and "+" not in number:
            raise InputError(
                f"The number {number!r} has no country code. Say whose it is, such as --region GB."
            ) from None
        return number
    whole = phonenumbers.is_possible_number_with_reason(parsed) == phonenumbers.ValidationResult.IS_POSSIBLE
    return phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164) if whole else number
