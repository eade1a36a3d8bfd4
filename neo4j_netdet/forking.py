"""Compute in forked copies of this process, which share its memory without copying it. Only Linux does that safely."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar, cast

from .model.errors import NetdetError, warn

Item = TypeVar("Item")
Done = TypeVar("Done")
OUR_THREADS = "netdet"  # how the names of our own pools' threads begin; they are idle between calls

_inherited: list[Callable[..., object]] = []  # in a fork: the work, which is never pickled


def can_fork() -> bool:
    """Whether no other thread could be at work: a lock that it held would stay locked in the fork."""
    others = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]
    is_alone = all(thread.daemon or thread.name.startswith(OUR_THREADS) for thread in others)
    is_main = threading.current_thread() is threading.main_thread() and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_main and is_alone


def in_forks(work: Callable[[Item], Done], items: Sequence[Item], forks: int) -> Iterator[Done]:
    """`work` on each item, in order. The first is done here, so that the forks inherit the compiled loops."""
    yield work(items[0])
    pool = ProcessPoolExecutor(forks, multiprocessing.get_context("fork"), _begin, (work,))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # `can_fork` has looked at the threads
            outcomes = pool.map(_do, items[1:])
        for done, warned in outcomes:
            for message in warned:
                warn(message)
            yield cast(Done, done)
    except BrokenProcessPool:
        raise NetdetError("A process died, perhaps for lack of memory. Try again with fewer workers.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def end_with_the_parent() -> None:
    """From now on, this process ends at once when the one that started it does."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _begin(work: Callable[..., object]) -> None:
    gc.freeze()  # the parent's garbage may hold its connections, which must not be closed from here
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_the_parent()
    _inherited.append(work)


def _do(item: object) -> tuple[object, list[str]]:
    """The outcome, and the warnings that the parent is to issue."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        done = _inherited[0](item)
    return done, [str(warning.message) for warning in warned]
