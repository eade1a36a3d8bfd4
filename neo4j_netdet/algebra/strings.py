"""Number the distinct strings among many millions, and sort them, several times sooner than Arrow does."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .compiled import AHEAD, compiled, over_blocks, prefetch

FEW = 200_000  # below this, Arrow is quick enough not to wait for a compiler
MOST_DIGITS = 8  # in a number that indexes a table directly
FIRST_SLOTS = 1 << 16  # of a hash table, which doubles whenever it is half full
FNV_OFFSET = np.uint64(0xCBF29CE484222325)  # the two constants of the 64-bit FNV hash
FNV_PRIME = np.uint64(0x100000001B3)
GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over it, a multiplier that mixes bits well


def factorize(columns: Sequence[pa.ChunkedArray]) -> tuple[pa.Array, np.ndarray]:
    """The distinct strings of columns with no nulls, and every cell, column after column, as a place among them."""
    text = pa.chunked_array([chunk.cast(pa.large_string()) for column in columns for chunk in column.chunks])
    if len(text) > FEW:
        numbered = _as_numbers(text) or _by_hash(text)
        if numbered:
            return numbered
    encoded = text.dictionary_encode().combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def _as_numbers(text: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray] | None:
    """`factorize` for small whole numbers that would be written the same way again; else None."""
    if not pc.all(pc.ascii_is_decimal(text[:100])).as_py() or not pc.all(pc.ascii_is_decimal(text)).as_py():
        return None
    lengths = pc.binary_length(text)
    if pc.max(lengths).as_py() > MOST_DIGITS:
        return None
    zero_padded = pc.and_(pc.starts_with(text, "0"), pc.greater(lengths, 1))
    if pc.any(zero_padded).as_py():
        return None
    numbers = text.cast(pa.int32()).to_numpy()
    present = np.zeros(numbers.max() + 1, bool)
    present[numbers] = True
    distinct = pa.array(np.flatnonzero(present)).cast(pa.large_string())
    place = np.cumsum(present, dtype=np.int32) - 1
    return distinct, place[numbers]


def _by_hash(text: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray] | None:
    """`factorize` by a hash of each string. None in the rare case that two strings share a hash."""
    buffers = [_buffers(chunk) for chunk in text.chunks]
    starts = np.cumsum([0, *map(len, text.chunks)])
    each_chunk = range(len(starts))
    hashes = np.empty(len(text), np.uint64)

    def hash_chunk(chunk: int, _: int) -> None:
        _hash(*buffers[chunk], hashes[starts[chunk] :])

    over_blocks(hash_chunk, each_chunk)
    codes = np.empty(len(text), np.int32)
    over_blocks(_first_with_hash, [0, 1, 2], hashes, codes)
    first_rows = _renumber(codes)
    rows_by_chunk = np.split(first_rows, np.searchsorted(first_rows, starts[1:-1]))
    distinct = pa.concat_arrays(
        [chunk.take(rows - start) for chunk, rows, start in zip(text.chunks, rows_by_chunk, starts, strict=False)]
    )

    def check_chunk(chunk: int, _: int) -> bool:
        return _all_equal(*buffers[chunk], codes[starts[chunk] :], *_buffers(distinct))

    return (distinct, codes) if all(over_blocks(check_chunk, each_chunk)) else None


def loose_hashes(text: pa.ChunkedArray) -> np.ndarray:
    """A hash of each string that ignores case and outer spaces. A missing string hashes as an empty one."""
    chunks = [chunk.cast(pa.large_string()) for chunk in text.chunks]
    starts = np.cumsum([0, *map(len, chunks)])
    hashes = np.empty(len(text), np.uint64)

    def hash_chunk(number: int, _: int) -> None:
        chunk = chunks[number].fill_null("")
        if pc.all(pc.string_is_ascii(chunk)).as_py():  # several times quicker
            chunk = pc.ascii_lower(pc.ascii_trim_whitespace(chunk))
        else:
            chunk = pc.utf8_lower(pc.utf8_trim_whitespace(chunk))
        _hash(*_buffers(chunk), hashes[starts[number] :])

    over_blocks(hash_chunk, range(len(starts)))
    return hashes


def argsort(text: pa.Array) -> np.ndarray:
    """The order that sorts strings by their bytes. Eight bytes as one number settle most comparisons."""
    if len(text) <= FEW:
        return pc.sort_indices(text).to_numpy()
    leading = _leading(*_buffers(text))
    order = np.argsort(leading)
    tied = np.flatnonzero(np.diff(leading[order]) == 0)
    tied = np.union1d(tied, tied + 1)
    tied_rows = order[tied]
    order[tied] = tied_rows[pc.sort_indices(text.take(tied_rows)).to_numpy()]
    return order


def _buffers(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Views of Arrow's offsets and bytes: string i is `data[offsets[i]:offsets[i + 1]]`."""
    _, offset_buffer, data_buffer = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[text.offset : text.offset + len(text) + 1]
    data = np.frombuffer(data_buffer or b"", np.uint8)
    return offsets, data


@compiled
def _hash(offsets: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    """A hash of each string: FNV-1a, with the high bits folded down."""
    for row in range(len(offsets) - 1):
        value = FNV_OFFSET
        for place in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            value = (value ^ np.uint64(data[place])) * FNV_PRIME
        value = (value ^ (value >> np.uint64(32))) * GOLDEN_RATIO
        out[row] = value ^ (value >> np.uint64(29))


@compiled
def _first_with_hash(top_bit: int, _: int, hashes: np.ndarray, first: np.ndarray) -> None:
    """For rows whose hash has this top bit, the first row with that hash. A slot holds a hash, and that row + 1."""
    table = np.zeros((FIRST_SLOTS, 2), np.uint64)
    used = 0
    one = np.uint64(1)
    for row in range(len(hashes)):
        mask = np.uint64(len(table) - 1)
        soon = hashes[min(row + AHEAD, len(hashes) - 1)]
        soon_is_ours = np.uint64(soon >> np.uint64(63) == top_bit)  # multiplied in, to spare a branch
        prefetch(table[:, 0], (soon & mask) * soon_is_ours)
        if hashes[row] >> np.uint64(63) != top_bit:
            continue
        slot = hashes[row] & mask
        while table[slot, 1] and table[slot, 0] != hashes[row]:
            slot = (slot + one) & mask
        if not table[slot, 1]:
            table[slot, 0] = hashes[row]
            table[slot, 1] = row + 1
            used += 1
        first[row] = table[slot, 1] - one
        if 2 * used > len(table):
            table = _doubled(table)


@compiled
def _doubled(old: np.ndarray) -> np.ndarray:
    """A hash table with the same entries, and twice the slots."""
    table = np.zeros((2 * len(old), 2), np.uint64)
    mask = np.uint64(len(table) - 1)
    for place in np.flatnonzero(old[:, 1]):
        slot = old[place, 0] & mask
        while table[slot, 1]:
            slot = (slot + np.uint64(1)) & mask
        table[slot, 0] = old[place, 0]
        table[slot, 1] = old[place, 1]
    return table


@compiled
def _all_equal(
    offsets: np.ndarray, data: np.ndarray, codes: np.ndarray, starts: np.ndarray, distinct: np.ndarray
) -> bool:
    """Whether each string equals the distinct one that its code names."""
    differ = 0
    for row in range(len(offsets) - 1):
        prefetch(starts, codes[min(row + 2 * AHEAD, len(offsets) - 2)])
        prefetch(distinct, starts[codes[min(row + AHEAD, len(offsets) - 2)]])
        here = offsets[row]
        there = starts[codes[row]]
        length = offsets[row + 1] - here
        if length != starts[codes[row] + 1] - there:
            return False
        for place in range(length):
            differ |= data[np.uint64(here + place)] ^ distinct[np.uint64(there + place)]
    return differ == 0


@compiled
def _renumber(first: np.ndarray) -> np.ndarray:
    """In place, from each row's first occurrence to a number from 0. Returns those first rows."""
    rows = np.empty(len(first), np.int32)
    count = 0
    for row in range(len(first)):
        if first[row] == row:
            rows[count] = row
            first[row] = count
            count += 1
        else:
            first[row] = first[first[row]]
    return rows[:count].copy()


@compiled
def _leading(offsets: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The first eight bytes after what all the strings begin with."""
    out = np.zeros(len(offsets) - 1, np.uint64)
    common = offsets[1] - offsets[0]
    for row in range(len(out)):
        most = min(common, offsets[row + 1] - offsets[row])
        same = 0
        while same < most and data[offsets[row] + same] == data[offsets[0] + same]:
            same += 1
        common = same
    for row in range(len(out)):
        for place in range(offsets[row] + common, offsets[row] + common + 8):
            byte = data[place] if place < offsets[row + 1] else 0
            out[row] = (out[row] << np.uint64(8)) | np.uint64(byte)
    return out
