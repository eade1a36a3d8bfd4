"""Compile loops with numba and run them on threads.

Loops release the GIL and run on a plain thread pool, not under numba's `parallel=True`, whose default
threading layers either abort when two threads call at once or do not survive a fork.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T")
Item = TypeVar("Item")
AHEAD = 32  # how many steps early a loop asks for memory that it will need
SHARED_PLACES = 1 << 20  # from this many on, `taken` is quicker on two cores
SHARED_SIZE = 1 << 17  # and from this size on, so is `side_by_side`


def compiled(function: F) -> F:
    """Compile on first use. The machine code is cached on disk if any cache folder is writable."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: F) -> F:
    """For a step of a compiled loop that takes arrays. A real call would count a reference to each, every time."""
    return cast(F, numba.njit(inline="always", nogil=True, error_model="numpy")(function))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process id, since a forked child inherits no threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "netdet")  # type: ignore[attr-defined]


def over_blocks(loop: Callable[..., T], blocks: Sequence[int], *arguments: object) -> list[T]:
    """Call `loop(low, high, *arguments)` for each pair of neighbouring bounds; return the results in order."""
    if len(blocks) == 2:
        return [loop(blocks[0], blocks[1], *arguments)]
    return list(_pool(os.getpid()).map(lambda low, high: loop(low, high, *arguments), blocks[:-1], blocks[1:]))


def side_by_side(work: Callable[[Item], T], items: Sequence[Item], size: int) -> list[T]:
    """`work` on each item, in order: on threads, if each goes over arrays of a `size` that repays those.

    The threads are its own, so `work` may call `over_blocks`.
    """
    if size < SHARED_SIZE:
        return list(map(work, items))
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "netdet") as threads:  # type: ignore[attr-defined]
        return list(threads.map(work, items))


@intrinsic
def _prefetch(_: object, array: numba.types.Array, index: numba.types.Integer) -> tuple[Signature, Callable[..., None]]:
    """LLVM's prefetch instruction, which numba does not offer."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> None:
        array_value, index_value = values
        place = context.cast(builder, index_value, index, numba.intp)
        array_struct = context.make_array(array)(context, builder, array_value)
        item = cgutils.get_item_pointer(context, builder, array, array_struct, [place])
        address = builder.bitcast(item, cgutils.voidptr_t)
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # for reading; keep it close; it is data, not code
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * len(flags)])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *flags])

    return numba.void(array, index), emit


# In a compiled loop: start to fetch `array[index]` into the processor's cache. It changes no value.
prefetch = cast(Callable[[np.ndarray, int], None], _prefetch)


def taken(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`values[places]`, for places all over a large array."""
    if len(places) < SHARED_PLACES:
        return values[places]
    out = np.empty(len(places), values.dtype)
    over_blocks(take, [0, len(places) // 2, len(places)], values, places, out)
    return out


@compiled
def take(low: int, high: int, values: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """`out[low:high] = values[places[low:high]]`. Unsigned indices spare numba its check for negative ones."""
    for at in range(np.uint64(low), np.uint64(high)):
        prefetch(values, places[min(at + np.uint64(AHEAD), np.uint64(high - 1))])
        out[at] = values[np.uint64(places[at])]
