"""Give the ids at the ends of some tracks their positions, in sorted order."""

import numpy as np
import pandas as pd

from .errors import InputError
from .values import Column

DENSE_IDS = 8  # whole numbers that stay under this many times the number of tracks are numbered without hashing


def encode(source: Column, target: Column) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """The sorted distinct ids, and both columns as positions among them."""
    if all(isinstance(column, np.ndarray) and column.dtype.kind == "i" for column in (source, target)):
        low = min(source.min(), target.min())
        high = max(source.max(), target.max())
        if low >= 0 and high < DENSE_IDS * len(source):
            return _encode_dense(source, target, int(high))
    return _encode_by_hash(source, target)


def _encode_dense(source: np.ndarray, target: np.ndarray, high: int) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """`encode` for whole numbers from 0 to `high`."""
    present = np.zeros(high + 1, bool)
    present[source] = True
    present[target] = True
    if source.dtype == target.dtype == np.int32 and present.all():  # they are positions already
        return pd.Index(np.arange(len(present))), source.copy(), target.copy()
    position = np.cumsum(present, dtype=np.int32) - np.int32(1)
    return pd.Index(np.flatnonzero(present)), position[source], position[target]


def _encode_by_hash(source: Column, target: Column) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """`encode` for ids of any kind."""
    columns = [_uncategorised(pd.Series(column, copy=False)) for column in (source, target)]
    if columns[0].dtype != columns[1].dtype:  # a common number type could round large ids into one another
        columns = [column.astype(object) for column in columns]
    try:
        codes, ids = pd.factorize(pd.concat(columns, ignore_index=True), sort=True)
    except TypeError as error:
        raise InputError(f"Ids must be text or numbers: {error}.") from None
    if ids.dtype == object:
        twins = ids[ids.astype(str).duplicated()]
        if len(twins):
            raise InputError(
                f"The id {twins[0]!r} appears both as a number and as text. Give both id columns one type."
            )
    codes = codes.astype(np.int32)
    return ids.infer_objects(), codes[: len(source)], codes[len(source) :]


def _uncategorised(column: pd.Series) -> pd.Series:
    """A column of categories as plain values, which sort by value and not by category."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.astype(column.cat.categories.dtype)
    return column
