"""The options that make each real transfer count once, from a sample of a file's rows or a graph's properties.

The signs are those for which `doubts.py` warns a run. Here they become flags before the run.
"""

import re
import shlex
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd

from . import doubts
from .doubts import some_of, words_of
from .notes import plural
from .references import comparable
from .survey import Survey
from .values import Record

MOST_ASSETS = 3  # currencies or tokens that each get a trace
NEW_SHARE = 0.4  # of a book's references, at least, are distinct
SETTLED = re.compile(
    f"{doubts.SUCCESS_NAME.pattern}|paid|done|approved|accepted|executed|cleared|issued|processed|book|true|1"
    "|gebucht|abgeschlossen|erfolgreich|completad[oa]|termin[ée]e?"
)


class Asset(NamedTuple):
    """One currency or token, and someone who paid in it."""

    name: str  # of its column or property
    value: str
    cue: str

    def narrowed(self, options: Record) -> Record:
        return options | {"where": [*options.get("where", []), f"{self.name}={self.value}"]}


@dataclass(frozen=True)
class Transfers:
    """`rows` has the columns source, target, amount, time, cue, and book: whose records each is from."""

    rows: pd.DataFrame
    others: pd.DataFrame  # the `tidied` columns or properties that have no role yet
    amounts_name: str
    noun: str  # "column" or "property"

    def take(self, kept: pd.Series) -> Self:
        return replace(self, rows=self.rows[kept], others=self.others[kept])

    @property
    def cue(self) -> str:
        """The first who paid something."""
        paid = self.rows[self.rows["amount"] > 0]
        return str((paid if len(paid) else self.rows)["cue"].iloc[0])

    def settled(self, survey: Survey) -> tuple[Self, list[str]]:
        """Those that went through, and the conditions that keep them."""
        found = {str(name): doubts.unsettled_values(str(name), cells) for name, cells in self.others.items()}
        left = self
        conditions: list[str] = []
        for name in sorted(found, key=lambda name: len(found[name])):
            cells = left.others[name]
            failed = cells.isin(found[name])
            values = cells[failed].unique().tolist()
            if not values:
                continue
            says = f"The {self.noun} {name!r} says {some_of(values, 'or')}"
            if failed.all():
                survey.ask(f"{says} on every row. Check that these transfers went through.")
                continue
            good = cells[~failed].unique()
            by_good_value = len(values) > doubts.NAMED and len(good) == 1
            conditions += [f"{name}={good[0]}"] if by_good_value else [f"{name}!={value}" for value in values]
            survey.tell(f"{says} on {plural(int(failed.sum()), 'row')}, which --where leaves out.")
            left = left.take(~failed)
        left._ask_of_unknown_states(survey)
        return left, conditions

    def _ask_of_unknown_states(self, survey: Survey) -> None:
        for name in self.others:
            words = words_of(name)
            if not doubts.STATUS_NAME.search(words) or doubts.OTHERS_STATUS.search(words):
                continue
            values = self.others[name].value_counts().index.tolist()
            unknown = [value for value in values if value and not SETTLED.fullmatch(value.lower())]
            is_place = words in ("state", "estado") or words.endswith(" state")
            if unknown and 1 < len(values) <= doubts.MOST_STATES and not is_place:
                survey.ask(
                    f"The {self.noun} {name!r} says {some_of(values, 'or')}. If one means that a transfer did not go "
                    f"through, leave it out, as with {doubts.leaving_out(name, unknown[-1:])}."
                )

    def reference(self, survey: Survey) -> Record:
        """The option that names each transfer. A memo that a standing order repeats will not do."""
        fit = [name for name in self.others if self._names_each_transfer(name)]
        if not fit:
            return {}
        copies = {
            name: int(self._keyed(name).duplicated(["reference", "source", "target", "amount"]).sum()) for name in fit
        }
        best = max(fit, key=lambda name: (copies[name], self.others[name].nunique()))
        if copies[best]:
            survey.tell(
                f"The {self.noun} {best!r} repeats a reference, with the same ends and amount, on "
                f"{plural(copies[best], 'row')}. --reference counts each transfer once."
            )
        return {"reference": best}

    def _keyed(self, name: str) -> pd.DataFrame:
        return self.rows.assign(reference=comparable(self.others[name])).dropna(subset="reference")

    def _names_each_transfer(self, name: str) -> bool:
        if not doubts.is_reference(name, self.others[name]):
            return False
        keyed = self._keyed(name)
        if keyed.empty or keyed["reference"].str.contains(r"\d|^\S{20,}$").mean() < 0.9:
            return False
        is_new = ~keyed.duplicated(["book", "reference"])
        # Each file may number its own rows, so a short number must keep to one time in all the books.
        row_numbers = keyed["reference"].str.fullmatch(r"\d{1,4}").all()
        alike = ["reference", "source", "target", "amount", *([] if row_numbers else ["book"])]
        recurs = keyed.drop_duplicates([*alike, "time"]).duplicated(alike).any()
        return is_new.mean() >= NEW_SHARE and not recurs

    @property
    def has_reversals(self) -> bool:
        """Whether most of the negative rows have the ends and the size of a payment."""
        amounts = self.rows["amount"]
        keys = pd.MultiIndex.from_arrays([self.rows["source"], self.rows["target"], amounts.abs()])
        negative = keys[amounts < 0]
        return bool(len(negative)) and negative.isin(keys[amounts > 0]).mean() > 0.5

    def negative(self, survey: Survey) -> Record:
        """The option that says what a minus means, if there is any."""
        count = int((self.rows["amount"] < 0).sum())
        if not count:
            return {}
        says = f"The {self.noun} {self.amounts_name!r} is negative on {plural(count, 'row')}"
        if not (self.rows["amount"] > 0).any():
            return {"negative": "size"}
        if self.has_reversals:
            survey.tell(f"{says}, with the ends and size of a payment. --negative reverse lets each undo its payment.")
            return {"negative": "reverse"}
        survey.ask(
            f"{says}, and nothing shows why. --negative size ignores the sign. "
            "If that money went back the other way, use --negative reverse."
        )
        return {"negative": "size"}

    def assets(self, survey: Survey) -> list[Asset]:
        """The commonest currencies or tokens, if there are several. Only the user can choose among them."""
        amount_words = words_of(self.amounts_name)
        found = {name: doubts.assets_in(name, self.others[name]) for name in self.others}
        mixed = [name for name in found if len(found[name]) > 1 and (self.others[name] != "").mean() > 0.5]
        if not mixed or doubts.CONVERTED.search(amount_words):
            return []
        # The currency of what was received goes with the amount received; and a symbol comes before an address.
        received = "receiv" in amount_words
        name = min(mixed, key=lambda name: (("receiv" in name.lower()) != received, len(found[name][0])))
        values = found[name]
        offered = "each" if len(values) <= MOST_ASSETS else f"each of the {MOST_ASSETS} commonest"
        survey.ask(
            f"The {self.noun} {name!r} has {len(values):,} currencies or tokens ({some_of(values, 'and')}), which "
            f"cannot be added up. Choose one, as with --where {shlex.quote(f'{name}={values[0]}')}: "
            f"a trace is offered for {offered}. To trace all at once, and through swaps, give --asset "
            f"{shlex.quote(name)} in place of that."
        )
        lower = self.others[name].str.lower()
        return [Asset(name, value, self.take(lower == value.lower()).cue) for value in values[:MOST_ASSETS]]


def traces(options: Record, cue: str, assets: list[Asset]) -> tuple[Record, ...]:
    """The options of a trace, or of one in each currency."""
    if not assets:
        return (options | {"cues": [cue]},)
    return tuple(asset.narrowed(options) | {"cues": [asset.cue]} for asset in assets)
