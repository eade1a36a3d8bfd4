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

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T")


def compiled(function: F) -> F:
    """Compile on first use. The machine code is cached on disk if any cache folder is writable."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process id, since a forked child inherits no threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "netdet")  # type: ignore[attr-defined]


def over_blocks(loop: Callable[..., T], blocks: Sequence[int], *arguments: object) -> list[T]:
    """Call `loop(low, high, *arguments)` for each pair of neighbouring bounds; return the results in order."""
    if len(blocks) == 2:
        return [loop(blocks[0], blocks[1], *arguments)]
    return list(_pool(os.getpid()).map(lambda low, high: loop(low, high, *arguments), blocks[:-1], blocks[1:]))
