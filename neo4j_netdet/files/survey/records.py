"""One party's own records, such as a statement or a phone's log: whose they are, and who the other party is."""

import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.advice import Transfers
from ...model.doubts import MOST_STATES, some_of
from ...model.identity import Identity
from ...model.notes import plural
from ...model.survey import Survey
from ...model.values import TEXT, Record
from ..owners import owner_in
from . import names
from .amounts import Amounts
from .columns import Column
from .directions import Direction
from .pairs import Pair
from .sample import Sample

CLEAR_LEAD = 0.5  # that the other party's column needs over the next
STAND_IN = "me"  # for an owner whom not even a file's name gives


class Owner(NamedTuple):
    options: Record
    ids: pd.Series  # for each row
    column: Column | None = None


def find_parties(sample: Sample, ids: list[Column], survey: Survey) -> tuple[Owner, Column] | None:
    """The owner and the other party's column, for rows that have no source and target."""
    ids = [column for column in ids if not (column.numbers is not None and names.is_measure(column))]
    if not ids:
        return None
    ranked = sorted(ids, key=lambda column: -_merit_as_party(column, sample))
    party = ranked[0]
    owner = _owner_in_column(sample, party, ranked[1:], survey) or _owner_by_name(sample, party, survey)
    rivals = [column for column in ranked[1:] if column is not owner.column]
    if rivals and _merit_as_party(party, sample) - _merit_as_party(rivals[0], sample) < CLEAR_LEAD:
        survey.ask(f"Not sure that {party.name!r} is the other party. If {rivals[0].name!r} is, give that as --target.")
    elif names.MEMO.search(party.words) or names.ATTRIBUTE.search(party.words):
        survey.ask(f"No column names the other party, so {party.name!r} stands in. Each wording of it is one node.")
    return owner, party


def _merit_as_party(column: Column, sample: Sample) -> float:
    words = column.words
    is_party = bool(names.PARTY.search(words) or names.lean_to_source(column) < 0)
    merit = np.log(column.distinct) / np.log(max(column.rows, 2)) + 3 * column.filled_share
    merit += 2 * is_party + 0.7 * bool(names.ID.search(column.name) or names.NAME_WORD.search(words))
    merit -= 1.5 * bool(names.MEMO.search(words)) + 3 * bool(names.ATTRIBUTE.search(words))
    merit -= bool(names.OWNER.search(words)) + 2 * column.counter + 1.5 * sample.is_fixed_in_each_file(column)
    return float(merit)


def _owner_in_column(sample: Sample, party: Column, others: list[Column], survey: Survey) -> Owner | None:
    """A column that is named as the owner's, or whose values are among the other parties."""
    possible = [column for column in others if column.filled_share > 0.95 and not names.ATTRIBUTE.search(column.words)]
    named = [column for column in possible if names.OWNER.search(column.words)]
    # 'IBAN' may as well be the other party's, but then it changes with the party.
    named = [column for column in named if sample.is_fixed_in_each_file(column) or not _goes_with(column, party)]
    twins = [column for column in possible if column.is_twin_of(party) and (column.tidy != party.tidy).mean() > 0.5]
    fixed = [
        column for column in possible if names.PERSON.search(column.words) and sample.is_fixed_in_each_file(column)
    ]
    found = (
        [column for column in named if column in twins]
        or sorted(named, key=lambda column: column.distinct)
        or twins
        or fixed
    )
    if not found:
        return None
    column = found[0]
    if column not in named and not names.PARTY.search(party.words) and not sample.is_fixed_in_each_file(column):
        survey.ask(
            f"Not sure that {column.name!r} says whose record each row is. If {party.name!r} does, swap the two."
        )
    return Owner({"owner_column": column.name}, column.text, column)


def _goes_with(column: Column, party: Column) -> bool:
    """Whether the two name the same thing: each value of either has just one of the other."""
    pairs = pd.DataFrame({"one": column.text, "other": party.text}).dropna().drop_duplicates()
    return len(pairs) <= 1.1 * pairs.nunique().min() and not column.is_twin_of(party)


def _file_owners(sample: Sample) -> pd.Series:
    return sample.file.map({name: owner_in(name) for name in sample.file.unique()}).astype(TEXT)


def _owner_by_name(sample: Sample, party: Column, survey: Survey) -> Owner:
    owners = _file_owners(sample)
    distinct = owners.unique().tolist()
    if "-" in distinct:
        survey.tell(f"No column says whose records these are. Put the owner in place of {STAND_IN!r}.")
        return Owner({"owner": STAND_IN}, pd.Series(STAND_IN, owners.index))
    says = f"No column says whose records these are, so the owner is the file's name: {some_of(distinct, 'or')}."
    if not sample.several_files:
        survey.tell(f"{says} To name the owner yourself, give --owner in place of --owner-from-name.")
    elif Identity().canonical(pd.Series(distinct, dtype=TEXT)).isin(party.ids).any():
        survey.tell(says)
    else:
        survey.ask(
            f"{says} None of those is in {party.name!r}. If the files have one owner, give --owner in place of "
            "--owner-from-name. If several, name each file as the others spell its owner."
        )
    return Owner({"owner_from_name": True}, owners)


def owner_of_both_ends(sample: Sample, pair: Pair, ids: list[Column]) -> Owner | None:
    """The party who is at one end or the other of every row, or of every row of each file."""
    ends = pd.DataFrame({"source": pair.source.ids, "target": pair.target.ids}).dropna()
    if ends.empty:
        return None

    def is_at_an_end(owners: pd.Series) -> bool:
        owners = owners.reindex(ends.index).fillna("")
        return bool(((ends["source"] == owners) | (ends["target"] == owners)).all())

    for column in ids:
        if column not in pair and is_at_an_end(column.ids) and not any(column.ids.equals(end.ids) for end in pair):
            return Owner({"owner_column": column.name}, column.ids, column)
    by_name = Identity().canonical(_file_owners(sample))
    if is_at_an_end(by_name):
        return Owner({"owner_from_name": True}, by_name)
    first = ends.index[0]
    for end in pair:
        owners = pd.Series(end.ids[first], sample.file.index)
        if is_at_an_end(owners):
            return Owner({"owner": end.text[first]}, owners)
    return None


def sign_options(transfers: Transfers, pair: Pair, owner: Owner, amounts: Amounts, survey: Survey) -> Record:
    """For signed amounts in an owner's records. In a payment app's, a request for money names the payee first."""
    rows = transfers.rows[transfers.rows["amount"] != 0]
    from_owner = pair.source.ids.reindex(rows.index) == owner.ids.reindex(rows.index)
    disagree = from_owner.astype(bool) != (rows["amount"] < 0)
    if not disagree.any() or disagree.all():
        return {"negative": "size"}
    name = amounts.names[0]
    says = (
        f"The sign of {name!r} disagrees with {pair.source.name!r} and {pair.target.name!r} on "
        f"{plural(int(disagree.sum()), 'row')}"
    )
    cause = _cause(transfers.others.loc[rows.index], disagree)
    if cause:
        survey.tell(
            f"{says}: where {cause}, {pair.target.name!r} pays. --direction goes by the sign, negative being out."
        )
    else:
        survey.ask(
            f"{says}. --direction goes by the sign, negative being out. If the two columns are right, "
            "give --negative size in its place."
        )
    return owner.options | {"direction": name}


def _cause(others: pd.DataFrame, disagree: pd.Series) -> str | None:
    """In words, the column of few values that tells these rows from the rest."""
    for name in sorted(others, key=lambda name: others[name].nunique()):
        cells = others[name]
        values = cells[disagree].unique().tolist()
        if cells.nunique() <= min(MOST_STATES, len(cells) - 1) and not cells[~disagree].isin(values).any():
            return f"{name!r} says {some_of(values, 'or')}"
    return None


def direction_options(sample: Sample, pair: Pair, direction: Direction, survey: Survey) -> Record:
    """For rows with two ends and a direction as well, which either repeats what the ends say or overrules them."""
    is_out = direction.is_out
    if is_out.all() or not is_out.any():
        return {}
    if sample.is_fixed_in_each_file(pair.source):
        return direction.options(survey)
    owners = pair.source.ids.where(is_out, pair.target.ids)
    if (owners.groupby(sample.file).nunique() > 1).any():
        name = direction.column.name
        survey.ask(
            f"{name!r} says in or out. If the source column is the subscriber or the account holder on "
            f"every row, add --direction {shlex.quote(name)}."
        )
    return {}
