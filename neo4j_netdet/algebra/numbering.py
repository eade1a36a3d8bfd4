"""Number whole numbers in the order in which they are first seen, with a hash table that grows."""

import numpy as np

from .compiled import compiled, inlined

EMPTY = -1
SMALLEST_TABLE = 1 << 10
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which spreads neighbouring keys far apart


class Numbering:
    """Unlike a pandas Index, it can take more keys without being built again.

    >>> numbering = Numbering()
    >>> numbering.add(np.array([70, 5, 70])).tolist(), numbering.find(np.array([5, 6])).tolist()
    ([0, 1, 0], [1, -1])
    """

    def __init__(self) -> None:
        self._count = 0
        self._keys = np.empty(0, np.int64)  # with room for more
        self._table = np.full(SMALLEST_TABLE, EMPTY, np.int32)  # the number of the key in each place

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> np.ndarray:
        """The key of each number."""
        return self._keys[: self._count]

    def add(self, keys: np.ndarray) -> np.ndarray:
        """The number of each key, which a new one gets now."""
        self._make_room(self._count + len(keys))
        numbers, self._count = _add(self._table, self._keys, self._count, keys.astype(np.int64, copy=False))
        return numbers

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The number of each key, or -1."""
        return _find(self._table, self._keys, keys.astype(np.int64, copy=False))

    def _make_room(self, most: int) -> None:
        """Keep the table under half full."""
        if most <= len(self._keys):
            return
        known = self.keys
        size = max(SMALLEST_TABLE, 1 << (2 * most).bit_length())
        self._keys = np.empty(size // 2, np.int64)
        self._table = np.full(size, EMPTY, np.int32)
        _add(self._table, self._keys, 0, known)


def factorize(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As pandas' for whole numbers, without its fixed cost: each key's number, and the key of each number."""
    numbering = Numbering()
    return numbering.add(keys), numbering.keys


@inlined
def _place(table: np.ndarray, known: np.ndarray, key: int) -> int:
    """Where a key is in the table, or the empty place that it would take."""
    last = len(table) - 1
    place = np.int64((np.uint64(key) * GOLDEN) >> np.uint64(32)) & last
    while table[place] != EMPTY and known[table[place]] != key:
        place = (place + 1) & last
    return place  # type: ignore[return-value]


@compiled
def _add(table: np.ndarray, known: np.ndarray, count: int, keys: np.ndarray) -> tuple[np.ndarray, int]:
    numbers = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        place = _place(table, known, keys[row])
        if table[place] == EMPTY:
            table[place] = count
            known[count] = keys[row]
            count += 1
        numbers[row] = table[place]
    return numbers, count


@compiled
def _find(table: np.ndarray, known: np.ndarray, keys: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        numbers[row] = table[_place(table, known, keys[row])]
    return numbers
