"""What accounts held before the first transfer. That money is clean, and is their oldest."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...model.doubts import some_of
from ...model.errors import InputError, nearest, require
from ...model.values import Key, PerNode
from .legs import Accounts

# A balance for each id; or with assets, a balance for each id and asset.
Opening: TypeAlias = dict[Key, float | dict[str, float]]
OpeningLike: TypeAlias = PerNode[float | Mapping[str, float]] | pd.DataFrame
OFFERED_IDS = 2000  # among which those like a mistyped one are sought
WHAT = "a balance for each id, or a table with the columns id, balance and perhaps asset"


def as_opening(given: OpeningLike) -> Opening:
    """From a mapping, or from a table."""
    if isinstance(given, pd.DataFrame):
        return _from_table(given)
    require(isinstance(given, Mapping | pd.Series), "opening", WHAT, given)
    if isinstance(given, pd.Series):
        return _from_table(pd.DataFrame({"id": given.index, "balance": given.array}))
    return {
        node: {str(asset): _checked(node, one) for asset, one in value.items()}
        if isinstance(value, Mapping)
        else _checked(node, value)
        for node, value in given.items()
    }


def _from_table(table: pd.DataFrame) -> Opening:
    require({"id", "balance"} <= set(table), "opening", WHAT, list(table))
    table = table.dropna(subset="balance")
    repeated = table["id"][table.duplicated(["id", "asset"] if "asset" in table else "id")]
    if len(repeated):
        raise InputError(f"There are two opening balances for {repeated.iloc[0]!r}. Keep only the earliest.")
    if "asset" not in table:
        return as_opening(dict(zip(table["id"].tolist(), table["balance"].tolist(), strict=True)))
    by_node: dict[Key, dict[str, float]] = {}
    for node, asset, balance in zip(*(table[name].tolist() for name in ("id", "asset", "balance")), strict=True):
        by_node.setdefault(node, {})[asset] = balance
    return as_opening(by_node)


def _checked(node: Key, balance: object) -> float:
    try:
        number = float(balance)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = np.nan
    require(
        np.isfinite(number) and not isinstance(balance, bool), f"The opening balance of {node!r}", "a number", balance
    )
    return number


def per_account(by_node: Opening, accounts: Accounts) -> np.ndarray:
    """From balances by node position. NaN where none is given; and 0 for an overdraft, as no balance is below that."""
    has_assets = accounts.assets != [""]
    places = {name.lower(): place for place, name in enumerate(accounts.assets)}
    rows = []
    for node, value in by_node.items():
        if isinstance(value, dict) != has_assets:
            cause = "name no asset, but the trace has assets" if has_assets else "name assets, but the trace has none"
            raise InputError(
                f"The opening balances {cause}. Give asset to both, as a column of the table, or to neither."
            )
        for asset, balance in value.items() if isinstance(value, dict) else [("", value)]:
            rows.append((node, places.get(asset.strip().lower(), -1), balance))
    opening = np.full(len(accounts.node), np.nan)
    if rows:
        nodes, assets, balances = map(np.array, zip(*rows, strict=True))
        found = accounts.find(nodes, assets)
        opening[found[found >= 0]] = balances[found >= 0].clip(0)
    return opening


def unknown_assets(opening: Opening, assets: list[str]) -> list[str]:
    """A note if a table of balances names an asset that no transfer is in, as when it is spelled another way."""
    known = {asset.lower() for asset in assets}
    named = (asset for balances in opening.values() if isinstance(balances, dict) for asset in balances)
    unknown = [asset for asset in dict.fromkeys(named) if asset.strip().lower() not in known]
    if not unknown:
        return []
    return [
        f"The opening balances in {some_of(unknown, 'and')} were not used: no transfer that was read is in "
        f"{'that asset' if len(unknown) == 1 else 'those assets'}. {nearest(unknown[0], assets)}"
    ]


def unknown_ids(absent: list[Key], given: int, known: pd.Index) -> list[str]:
    """A note on the ids in a table of balances that name no node. If none does, that is an error."""
    if not absent:
        return []
    if len(absent) == given:
        hint = nearest(absent[0], known[:OFFERED_IDS]) if len(known) else "Check the ids."
        raise InputError(f"No opening balance is of a node in the data, such as {absent[0]!r}. {hint}")
    return [f"{len(absent):,} of the {given:,} opening balances are of no node in the data, such as {absent[0]!r}."]
