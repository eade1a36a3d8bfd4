"""Names for the kinds of value that users give us."""

from collections.abc import Hashable, Iterable, Mapping
from datetime import date, timedelta
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd

T = TypeVar("T")
# Text kept in Arrow, with NaN for a missing value. That is what "str" means from pandas 3 on.
TEXT = (
    pd.api.types.pandas_dtype("string[pyarrow_numpy]")
    if pd.__version__.startswith("2.2")
    else pd.StringDtype("pyarrow", np.nan)
)

Key: TypeAlias = Hashable  # a node's id: usually text or a number
Moment: TypeAlias = str | float | date | np.datetime64  # a time, as given
Length: TypeAlias = str | float | timedelta | np.timedelta64  # a length of time, as given
Time: TypeAlias = np.datetime64 | np.float64  # a time, once read: an instant, or seconds on a clock with no calendar
Column: TypeAlias = np.ndarray | pd.Series | pd.api.extensions.ExtensionArray
PerNode: TypeAlias = Mapping[Any, T] | pd.Series
Record: TypeAlias = dict[str, Any]  # named values of mixed kinds, as JSON, TOML or a node's properties hold them


@overload
def as_list(values: Iterable[T] | None) -> list[T]: ...
@overload
def as_list(values: T | Iterable[T] | None) -> list[T]: ...
def as_list(values: object) -> list[Any]:
    """A list from nothing, one value, or several."""
    if values is None:
        return []
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        return [values]
    return list(values)
