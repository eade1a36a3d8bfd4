"""Number the distinct strings among many millions, and sort them, several times sooner than Arrow does."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .compiled import AHEAD, compiled, over_blocks, prefetch

FEW = 200_000  # below this, Arrow is quick enough not to wait for a compiler


def factorize(columns: Sequence[pa.ChunkedArray]) -> tuple[pa.Array, np.ndarray]:
    """The distinct strings of columns with no nulls, and every cell, column after column, as a place among them."""
    text = pa.chunked_array([chunk.cast(pa.large_string()) for column in columns for chunk in column.chunks])
    if len(text) > FEW and (found := _as_numbers(text) or _by_hash(text)):
        return found
    encoded = text.dictionary_encode().combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def _as_numbers(text: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray] | None:
    """For small whole numbers that would be written the same way again, which need no hashing."""
    if not pc.all(pc.ascii_is_decimal(text[:100])).as_py() or not pc.all(pc.ascii_is_decimal(text)).as_py():
        return None
    lengths = pc.binary_length(text)
    if pc.max(lengths).as_py() > 8 or pc.any(pc.and_(pc.starts_with(text, "0"), pc.greater(lengths, 1))).as_py():
        return None
    numbers = text.cast(pa.int32()).to_numpy()
    present = np.zeros(numbers.max() + 1, bool)
    present[numbers] = True
    return pa.array(np.flatnonzero(present)).cast(pa.large_string()), (np.cumsum(present, dtype=np.int32) - 1)[numbers]


def _by_hash(text: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray] | None:
    """None in the rare case that two strings share a hash."""
    chunks, starts = [_buffers(chunk) for chunk in text.chunks], np.cumsum([0, *map(len, text.chunks)])
    hashes, codes, each = np.empty(len(text), np.uint64), np.empty(len(text), np.int32), range(len(starts))
    over_blocks(lambda chunk, _: _hash(*chunks[chunk], hashes[starts[chunk] :]), each)
    over_blocks(_first_with_hash, [0, 1, 2], hashes, codes)
    rows = _renumber(codes)
    own = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    distinct = pa.concat_arrays(
        [chunk.take(part - start) for chunk, part, start in zip(text.chunks, own, starts, strict=False)]
    )
    checks = over_blocks(lambda chunk, _: _all_equal(*chunks[chunk], codes[starts[chunk] :], *_buffers(distinct)), each)
    return (distinct, codes) if all(checks) else None


def argsort(text: pa.Array) -> np.ndarray:
    """Eight bytes as one number settle most comparisons."""
    if len(text) <= FEW:
        return pc.sort_indices(text).to_numpy()
    leading = _leading(*_buffers(text))
    order = np.argsort(leading)
    tied = np.flatnonzero(np.diff(leading[order]) == 0)
    tied = np.union1d(tied, tied + 1)
    order[tied] = order[tied][pc.sort_indices(text.take(order[tied])).to_numpy()]
    return order


def _buffers(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    _, offsets, data = text.buffers()
    return np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1], np.frombuffer(
        data or b"", np.uint8
    )


@compiled
def _hash(offsets: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    """FNV-1a, with the high bits folded down."""
    for row in range(len(offsets) - 1):
        value = np.uint64(0xCBF29CE484222325)
        for place in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            value = (value ^ np.uint64(data[place])) * np.uint64(0x100000001B3)
        value = (value ^ (value >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        out[row] = value ^ (value >> np.uint64(29))


@compiled
def _first_with_hash(parity: int, _: int, hashes: np.ndarray, first: np.ndarray) -> None:
    """For rows whose hash has this top bit, the first row with that hash. A slot holds a hash, and that row + 1."""
    table, used, one = np.zeros((1 << 16, 2), np.uint64), 0, np.uint64(1)
    for row in range(len(hashes)):
        mask, soon = np.uint64(len(table) - 1), hashes[min(row + AHEAD, len(hashes) - 1)]
        prefetch(table[:, 0], (soon & mask) * np.uint64(soon >> np.uint64(63) == parity))
        if hashes[row] >> np.uint64(63) != parity:
            continue
        slot = hashes[row] & mask
        while table[slot, 1] and table[slot, 0] != hashes[row]:
            slot = (slot + one) & mask
        if not table[slot, 1]:
            table[slot, 0], table[slot, 1], used = hashes[row], row + 1, used + 1
        first[row] = table[slot, 1] - one
        if 2 * used > len(table):
            old, table = table, np.zeros((2 * len(table), 2), np.uint64)
            mask = np.uint64(len(table) - 1)
            for place in np.flatnonzero(old[:, 1]):
                slot = old[place, 0] & mask
                while table[slot, 1]:
                    slot = (slot + one) & mask
                table[slot, 0], table[slot, 1] = old[place, 0], old[place, 1]


@compiled
def _all_equal(
    offsets: np.ndarray, data: np.ndarray, codes: np.ndarray, starts: np.ndarray, distinct: np.ndarray
) -> bool:
    differ = 0
    for row in range(len(offsets) - 1):
        prefetch(starts, codes[min(row + 2 * AHEAD, len(offsets) - 2)])
        prefetch(distinct, starts[codes[min(row + AHEAD, len(offsets) - 2)]])
        here, there, length = offsets[row], starts[codes[row]], offsets[row + 1] - offsets[row]
        if length != starts[codes[row] + 1] - there:
            return False
        for place in range(length):
            differ |= data[np.uint64(here + place)] ^ distinct[np.uint64(there + place)]
    return differ == 0


@compiled
def _renumber(first: np.ndarray) -> np.ndarray:
    """In place, from each row's first occurrence to a number from 0. Returns those first rows."""
    rows, count = np.empty(len(first), np.int32), 0
    for row in range(len(first)):
        if first[row] == row:
            rows[count], first[row] = row, count
            count += 1
        else:
            first[row] = first[first[row]]
    return rows[:count].copy()


@compiled
def _leading(offsets: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The first eight bytes after what all the strings begin with."""
    common, out = offsets[1] - offsets[0], np.zeros(len(offsets) - 1, np.uint64)
    for row in range(len(out)):
        same, most = 0, min(common, offsets[row + 1] - offsets[row])
        while same < most and data[offsets[row] + same] == data[offsets[0] + same]:
            same += 1
        common = same
    for row in range(len(out)):
        for place in range(offsets[row] + common, offsets[row] + common + 8):
            out[row] = (out[row] << np.uint64(8)) | np.uint64(data[place] if place < offsets[row + 1] else 0)
    return out
