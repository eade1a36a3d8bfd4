"""Which columns could name a party, and what goes with each: its names, its bank and its kind."""

import pandas as pd

from ...model import doubts
from ...model.identity import phone_twins
from ...model.survey import Survey
from ...model.values import Record
from . import names
from .columns import Column
from .pairs import Pair

DEPENDENT = 0.8  # of the ids, at least, have just one name


def possible_ids(columns: list[Column]) -> list[Column]:
    """Without amounts, hashes, states and currencies."""
    filled = [column for column in columns if column.filled_share > 1 / 3 and not column.fractional]
    filled = [column for column in filled if not (column.plain_number and names.QUANTITY.search(column.words))]
    return [column for column in filled if not _names_the_transfer(column, filled) and not _is_state_or_asset(column)]


def _is_named_as_party(column: Column) -> bool:
    return bool(names.lean_to_source(column) or names.PERSON.search(column.words) or names.PARTY.search(column.words))


def _names_the_transfer(column: Column, columns: list[Column]) -> bool:
    """Whether it is a hash or a reference. Parties' ids may be hashed too, but then they recur or are named so."""
    if _is_named_as_party(column):
        return False
    if names.HASH.search(column.words):
        return True
    if len(columns) <= 2 or not doubts.is_reference(column.name, column.tidy):
        return False
    if doubts.REFERENCE_NAME.search(column.words) and column.words != "id":
        return True
    return column.distinct > 0.4 * len(column.text) and not any(column.is_twin_of(other) for other in columns)


def _is_state_or_asset(column: Column) -> bool:
    if doubts.CURRENCY_NAME.search(column.words) or doubts.STATUS_NAME.search(column.words):
        return True
    if _is_named_as_party(column) or column.distinct > doubts.MOST_STATES:
        return False
    return bool(doubts.assets_in(column.name, column.tidy))


def names_beside(ids: list[Column], columns: list[Column]) -> dict[Column, Column]:
    """For each column of ids that has one, the column of their names."""
    return {one: other for one in ids for other in columns if other is not one and _holds_names_of(other, one)}


def _holds_names_of(column: Column, ids: Column) -> bool:
    if names.stem(column) != names.stem(ids) or names.NAME_WORD.search(ids.words) or column.text.empty:
        return False
    said_to_be_names = names.NAME_WORD.search(column.words)
    said_to_be_ids = names.stem(ids) and names.ID_WORD.search(ids.words) and not names.ID_WORD.search(column.words)
    if not (said_to_be_names or said_to_be_ids) or column.numbers is not None:
        return False
    if ids.filled_share < DEPENDENT * column.filled_share:
        return False
    return (column.text.groupby(ids.text).nunique() == 1).mean() >= DEPENDENT


def ends_options(pair: Pair, columns: list[Column]) -> tuple[Record, pd.Series]:
    """The options for the two ends, and each row's source. An account in several banks needs its bank."""
    source, target = pair
    source_bank = columns[max(columns.index(source) - 1, 0)]  # if it has one, it is the column before
    target_bank = columns[max(columns.index(target) - 1, 0)]
    banks_first = names.BANK.search(source_bank.name) and names.BANK.search(target_bank.name)
    if banks_first and not names.BANK.search(source.name + target.name):
        keys = pd.DataFrame({"bank": source_bank.text, "account": source.text}).dropna()
        if keys.drop_duplicates()["account"].duplicated().any():
            options = {"source": [source_bank.name, source.name], "target": [target_bank.name, target.name]}
            return options, keys["bank"] + "/" + keys["account"]
    return {"source": source.name, "target": target.name}, source.text


def kinds_options(pair: Pair, survey: Survey) -> Record:
    """The labels that keep two kinds of id apart, if one id is in both columns."""
    shared = pair.source.ids[pair.source.ids.isin(pair.target.ids)]
    labels = [names.stem(column).title().replace(" ", "").removesuffix("id") for column in pair]
    if shared.empty or names.are_ends(*pair) or labels[0] == labels[1] or not all(map(str.isalpha, labels)):
        return {}
    both = f"{shared.iloc[0]!r} is in both {pair.source.name!r} and {pair.target.name!r}"
    things = {found and found.group(1) for found in (names.THING.search(column.words) for column in pair)}
    if len(things) == 2:
        survey.tell(f"{both}, which name two kinds of thing. The labels keep them apart; if they are one, drop those.")
        return {"label": labels[0], "target_label": labels[1]}
    if all(column.plain_number and names.ID_WORD.search(column.words) for column in pair):
        survey.ask(f"{both}. If that is two different things, add --label {labels[0]} --target-label {labels[1]}.")
    return {}


def point_out_phones(columns: list[Column], survey: Survey) -> None:
    ids = pd.concat([column.text for column in columns], ignore_index=True).drop_duplicates()
    twins = phone_twins(ids)
    if twins:
        one, other = twins[0]
        survey.ask(f"{one!r} and {other!r} look like one phone number. To join such, add --ids phone --region CODE.")
