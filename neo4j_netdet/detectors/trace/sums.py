"""Account for the marked money, asset by asset."""

from math import fsum

import numpy as np

from ...model.tracks import Tracks
from ...model.values import Record
from .money import Money

CUTS_TOLD = 5  # places where the trail was cut


def sums_by_asset(money: Money, stopped: np.ndarray) -> dict[str, Record]:
    """For each asset with any marked money: sent + swapped_in = held + stopped + returned + too_small + swapped_out."""
    accounts = money.accounts
    origins = np.flatnonzero(money.origin)
    holders = np.flatnonzero((money.held > 0) & ~money.origin)
    from_origin = np.flatnonzero(money.is_origin(money.source))
    swapped_in = np.flatnonzero(money.is_swap(money.source))
    swapped_out = np.flatnonzero(money.is_swap(money.target) & (money.brought > 0))
    parts = {  # the accounts, and the amount of each
        "sent": (money.source[from_origin], money.marked[from_origin]),
        "swapped_in": (money.target[swapped_in], money.brought[swapped_in]),
        "held": (holders[~stopped[holders]], money.held[holders[~stopped[holders]]]),
        "stopped": (holders[stopped[holders]], money.held[holders[stopped[holders]]]),
        "returned": (origins, money.received[origins]),
        "too_small": (money.payers(money.cut), money.marked[money.cut]),
        "swapped_out": (money.source[swapped_out], money.marked[swapped_out]),
    }
    marked_assets = np.unique(accounts.asset[np.r_[parts["sent"][0], parts["swapped_in"][0]]])
    sums = {}
    for asset in [0] if accounts.assets == [""] else marked_assets.tolist():
        totals = {name: fsum(amounts[accounts.asset[where] == asset]) for name, (where, amounts) in parts.items()}
        least = float(money.least[asset])
        sums[accounts.assets[asset]] = totals | {"least": least if np.isfinite(least) else 0.0}
    return sums


def cut_pairs(money: Money, tracks: Tracks, backward: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where marked money was too little to follow: the account that it left, the node that it was for, and its sum.

    Those that lead back to a cue come first, and then the largest beside their asset's `least`.
    """
    far_node = (tracks.source if backward else tracks.target)[money.track[money.cut]]
    pairs, which = np.unique(money.payers(money.cut).astype(np.int64) * len(tracks.ids) + far_node, return_inverse=True)
    account, node = np.divmod(pairs, len(tracks.ids))
    total = np.bincount(which, money.marked[money.cut], len(pairs))
    to_a_cue = np.isin(node, money.accounts.node[money.origin])
    order = np.lexsort((-(total / money.least[money.accounts.asset[account]]).astype(np.float32), ~to_a_cue))
    return account[order], node[order], total[order]


def cuts_told(
    money: Money, tracks: Tracks, pairs: tuple[np.ndarray, np.ndarray, np.ndarray], backward: bool
) -> list[Record]:
    """The first few of `cut_pairs`, as the transfers really ran."""
    accounts = money.accounts
    cues = set(accounts.node[money.origin].tolist())
    told = []
    for account, node, total in zip(*(column[:CUTS_TOLD].tolist() for column in pairs), strict=True):
        near, far = tracks.ids[[accounts.node[account], node]].tolist()
        ends = {"source": far, "target": near} if backward else {"source": near, "target": far}
        told.append(ends | {"marked": total, "asset": accounts.assets[accounts.asset[account]], "cue": node in cues})
    return told
