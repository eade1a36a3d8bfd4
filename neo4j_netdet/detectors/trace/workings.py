"""Every transfer that carried marked money, with the figures from which anyone can redo it."""

import numpy as np
import pandas as pd

from ...model.times import presentable, shown
from ...model.tracks import Tracks
from .money import Money

DIGITS = ".12g"
# What all of an account's payments at one instant carry, as a spreadsheet would write it.
FORMULAS = {
    "haircut": "{paid} * {marked} / MAX({balance}, {paid})",
    "lowest-balance": "MIN({marked}, MAX(0, {paid} - ({balance} - {marked})))",
    "marked-first": "MIN({marked}, {paid})",
}


def ledger_lines(tracks: Tracks, money: Money, backward: bool) -> pd.DataFrame:
    """See "The ledger" in docs/trace.md. In a backward trace, the account is the receiver's."""
    assert tracks.weight is not None
    legs = np.flatnonzero(~money.in_transit(money.source))
    track = money.track[legs]
    spends = money.spends[money.spend[legs]]
    is_return = money.is_swap(money.source[legs])
    is_cue = money.is_origin(money.source[legs])
    kinds = {"swap in": is_return, "too small": money.brought[legs] == 0, "swap out": money.is_swap(money.target[legs])}

    columns: dict[str, object] = {"time": presentable(tracks.time[track])}
    columns["reference"] = "" if tracks.reference is None else tracks.reference[track]
    columns["source"] = tracks.ids[tracks.source[track]]
    columns["target"] = tracks.ids[tracks.target[track]]
    if tracks.asset is not None:
        accounts = np.where(is_return, money.target[legs], money.source[legs])
        columns["asset"] = np.array(money.accounts.assets, object)[money.accounts.asset[accounts]]
    columns["amount"] = tracks.weight[track]
    columns["balance_before"] = np.where(is_return, np.nan, spends["balance"])
    columns["marked_before"] = np.where(is_return | is_cue, np.nan, spends["marked"])
    columns["paid_at_once"] = np.where(is_return, np.nan, spends["spent"])
    columns["carried"] = np.where(is_return, money.brought[legs], money.marked[legs])
    columns["kind"] = np.select(list(kinds.values()), list(kinds), "followed")
    columns["rule"] = money.rule
    parcels = _Parcels(tracks, money, backward) if money.rule not in FORMULAS else None
    rows = zip(money.spend[legs].tolist(), tracks.weight[track].tolist(), is_cue, is_return, strict=True)
    columns["workings"] = [_workings(money, parcels, *row) for row in rows]
    if parcels:
        own_spends = zip(money.spend[legs].tolist(), is_return, strict=True)
        columns["parcels"] = ["" if swapped else parcels.arrivals(spend) for spend, swapped in own_spends]
    table = pd.DataFrame(columns)
    order = pd.DataFrame({"spend": money.spend[legs], "account": money.target[legs], "time": money.time[legs]})
    order = order.join(table[["amount", "reference"]]).assign(hops=_hops(money, legs))
    return table.loc[order.sort_values(["time", "hops", "spend", "account", "amount", "reference"]).index].reset_index(
        drop=True
    )


def _hops(money: Money, legs: np.ndarray) -> np.ndarray:
    """How far each leg's payer is from a cue, so that lines of one instant mostly follow the money."""
    payers = money.payers(legs)
    return np.where(money.origin[payers], 0, money.hops[payers])


def _workings(
    money: Money, parcels: "_Parcels | None", spend: int, amount: float, is_cue: bool, is_return: bool
) -> str:
    """Arithmetic that gives what one transfer carried."""
    record = money.spends[spend]
    own = format(amount, DIGITS)
    if is_cue:
        return own
    if is_return:
        return f"{own} * {record['marked']:{DIGITS}}"
    figures = {"paid": record["spent"], "balance": record["balance"], "marked": record["marked"]}
    spelled = {name: format(value, DIGITS) for name, value in figures.items()}
    total = parcels.formula(spend) if parcels else FORMULAS[money.rule].format(**spelled)
    return total if amount == record["spent"] else f"({total}) * {own} / {spelled['paid']}"


class _Parcels:
    """Under FIFO and LIFO: how much each draw took from its parcel, and when that parcel came."""

    def __init__(self, tracks: Tracks, money: Money, backward: bool) -> None:
        self.money = money
        inflows = np.flatnonzero(money.lot >= 0)
        lot = money.draws["lot"]
        share = money.draws["share"]
        at_first = np.bincount(money.lot[inflows], money.brought[inflows], len(money.density)) / money.density
        left = pd.Series(1 - share).groupby(lot).cumprod().groupby(lot).shift(fill_value=1.0).to_numpy()
        self.taken = at_first[lot] * left * share
        self.density = money.density[lot]
        track = np.zeros(len(money.density), int)
        track[money.lot[inflows]] = money.track[inflows]
        times = tracks.time if backward or tracks.arrival is None else np.maximum(tracks.time, tracks.arrival)
        self.came = presentable(times[track[lot]])

    def formula(self, spend: int) -> str:
        """For each parcel, the amount taken times the share of it that is marked."""
        draws = self.money.draws_of(spend)
        return " + ".join(f"{self.taken[draw]:{DIGITS}} * {self.density[draw]:{DIGITS}}" for draw in draws)

    def arrivals(self, spend: int) -> str:
        return "; ".join(shown(self.came[draw]) for draw in self.money.draws_of(spend))
