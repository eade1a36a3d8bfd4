"""From what the columns hold to the options that read them."""

import pandas as pd

from ...model.advice import Transfers, traces
from ...model.survey import Candidate, Survey, TimeSpan, time_options
from ...model.values import Record
from . import names, parties, records
from .amounts import find_amounts
from .columns import Column
from .directions import find_direction
from .pairs import Pair, is_sure, likeliest_pairs
from .sample import Sample


def suggest_for_banks(sample: Sample, layout: Record, survey: Survey) -> None:
    """A bank's own format needs no column flags."""
    survey.tell("These are statements in a bank's own format, which need no column flags.")
    rows = pd.DataFrame({"cue": sample["source"].text, "amount": sample["amount"].amounts})
    transfers = Transfers(rows, sample["currency"].tidy.to_frame("currency"), "amount", "column")
    survey.add(Candidate(0, layout, transfers.cue, traces(layout, transfers.cue, transfers.assets(survey))))


class Suggester:
    """Finds the candidates of one sample."""

    def __init__(self, sample: Sample, times: dict[str, TimeSpan], layout: Record) -> None:
        self.sample = sample
        self.layout = layout
        self.time = time_options(times)
        self.untimed = [column for column in sample.columns if column.name not in times]
        self.amounts = find_amounts(self.untimed)
        rest = [column for column in self.untimed if not self.amounts or column not in self.amounts.columns]
        self.direction = find_direction(rest)
        self.rest = [column for column in rest if not self.direction or column is not self.direction.column]
        ids = parties.possible_ids(self.rest)
        self.names = parties.names_beside(ids, self.rest)
        self.ids = [column for column in ids if column not in self.names.values()]

    def suggest(self, survey: Survey) -> None:
        pairs = likeliest_pairs(self.ids)
        if self._is_statement(pairs):
            found = records.find_parties(self.sample, self.ids, survey)
            if found:
                self._suggest_statement(*found, survey)
                return
        if len(pairs) > 1 or (pairs and not is_sure(pairs[0])):
            survey.ask("Not sure which columns are the two ends. The candidates are below, the likeliest first.")
        for rank, pair in enumerate(pairs):
            # What is said of a rival would only confuse.
            candidate = self._of_pair(pair, Survey() if rank else survey)
            if candidate:
                survey.add(candidate._replace(size=-rank))

    def _is_statement(self, pairs: list[Pair]) -> bool:
        """Whether something other than the order of two columns says which way each row went."""
        if pairs and names.are_ends(*pairs[0]):
            return False
        if self.direction or (self.amounts and self.amounts.split):
            return True
        if not (self.amounts and self.amounts.signed):
            return False
        if not pairs or any(names.OWNER.search(end.words) or names.PARTY.search(end.words) for end in pairs[0]):
            return True
        source, target = pairs[0]
        if not source.is_twin_of(target):
            return not (source.plain_number and target.plain_number)
        rows = pd.MultiIndex.from_arrays([source.tidy, target.tidy, self.amounts.values])
        mirrored = pd.MultiIndex.from_arrays([target.tidy, source.tidy, -self.amounts.values])
        return bool(rows.isin(mirrored).mean() > 0.5)

    def _suggest_statement(self, owner: records.Owner, party: Column, survey: Survey) -> None:
        amounts = self.amounts
        options = owner.options | {"target": party.name} | self._name_options(owner.column, party) | self.time
        if amounts and amounts.split:
            debit, credit = amounts.names
            options |= {"debit": debit, "credit": credit}
            is_out = amounts.columns[0].amounts != 0
            if amounts.guessed:
                survey.ask(f"Nothing shows that {debit!r} is what went out. If {credit!r} is, swap the two.")
        elif self.direction and not (amounts and amounts.signed and self.direction.guessed):
            options |= self._weight_options() | self.direction.options(survey)
            is_out = self.direction.is_out
        else:
            assert amounts
            options |= self._weight_options()
            is_out = amounts.values < 0
            survey.tell(f"A negative amount in {amounts.names[0]!r} is taken as paid by the owner.")
        ends = [column for column in (owner.column, party) if column]
        parties.point_out_phones(ends, survey)
        owners = owner.ids.reindex(is_out.index)
        others = party.text.reindex(is_out.index)
        source = owners.where(is_out, others)
        rows = pd.DataFrame({"source": source, "target": others.where(is_out, owners), "cue": source})
        rows["book"] = self.sample.file + "/" + owners.astype(str)
        owners_first = pd.concat([rows[is_out], rows[~is_out]])  # so that the cue is an owner
        transfers = self._transfers(owners_first, ends)
        if transfers:
            transfers.rows["amount"] = transfers.rows["amount"].abs()
            transfers, counting = self._counting(transfers, survey)
            survey.add(self._candidate(options | counting, transfers, survey))

    def _of_pair(self, pair: Pair, survey: Survey) -> Candidate | None:
        options, cues = parties.ends_options(pair, self.sample.columns)
        kinds = parties.kinds_options(pair, survey)
        if kinds:
            cues = kinds["label"] + ":" + cues
        rows = pd.DataFrame(
            {"source": pair.source.ids, "target": pair.target.ids, "cue": cues, "book": self.sample.file}
        )
        transfers = self._transfers(rows, list(pair))
        if not transfers:
            return None
        parties.point_out_phones(list(pair), survey)
        transfers, counting = self._counting(transfers, survey)
        options |= kinds | self._name_options(*pair) | self.time | self._weight_options() | counting
        return self._candidate(options | self._way_options(pair, transfers, survey), transfers, survey)

    def _way_options(self, pair: Pair, transfers: Transfers, survey: Survey) -> Record:
        """For rows with both ends: whose records they are, and what a sign or a direction adds."""
        amounts = self.amounts
        owner = records.owner_of_both_ends(self.sample, pair, self.ids)
        may_be_mirrored = owner and "owner" not in owner.options and owner.ids.nunique() > 1
        options = dict(owner.options) if owner and may_be_mirrored else {}
        if self.direction:
            options |= records.direction_options(self.sample, pair, self.direction, survey)
        if "direction" in options or not amounts or not amounts.money or amounts.split:
            return options
        if owner and amounts.signed and not transfers.has_reversals:
            return options | records.sign_options(transfers, pair, owner, amounts, survey)
        return options | transfers.negative(survey)

    def _name_options(self, source: Column | None, target: Column) -> Record:
        ends = {"source_name": source, "target_name": target}
        return {option: self.names[end].name for option, end in ends.items() if end in self.names}

    def _weight_options(self) -> Record:
        if not self.amounts:
            return {}
        in_order = [column.name for column in self.untimed if column in self.amounts.columns]
        return {"weight": in_order if self.amounts.split else in_order[0]}

    def _transfers(self, rows: pd.DataFrame, ends: list[Column]) -> Transfers | None:
        """The rows that have both ends, if any do."""
        when = self.sample[self.time["time"][0]].tidy if self.time else ""
        rows = rows.assign(amount=self.amounts.values if self.amounts else 1.0, time=when).dropna()
        if rows.empty:
            return None
        unused = [column for column in self.rest if column not in ends and column not in self.names.values()]
        others = pd.DataFrame({column.name: column.tidy for column in unused}, rows.index)
        return Transfers(rows, others, self.amounts.names[0] if self.amounts else "", "column")

    def _counting(self, transfers: Transfers, survey: Survey) -> tuple[Transfers, Record]:
        """The transfers that went through, and the options that count each of those once."""
        if not (self.amounts and self.amounts.money):
            return transfers, {}
        transfers, where = transfers.settled(survey)
        return transfers, transfers.reference(survey) | ({"where": where} if where else {})

    def _candidate(self, options: Record, transfers: Transfers, survey: Survey) -> Candidate:
        options = self.layout | options | self._decimal_options(survey)
        if not (self.amounts and self.amounts.money and self.time):
            return Candidate(0, options, transfers.cue)
        return Candidate(0, options, transfers.cue, traces(options, transfers.cue, transfers.assets(survey)))

    def _decimal_options(self, survey: Survey) -> Record:
        for column in self.amounts.columns if self.amounts else ():
            if column.unclear_decimal:
                survey.ask(
                    f"The amounts in {column.name!r} do not show their decimal mark. "
                    f"If it is not {column.likely_decimal!r}, change --decimal."
                )
                return {"decimal": column.likely_decimal}
        return {}
