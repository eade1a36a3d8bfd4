"""Spread independent pieces of work over local cores or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from .forking import can_fork, in_forks
from .model.errors import InputError, NetdetError
from .model.progress import progress

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Done = TypeVar("Done")

# Items go to other processes in batches, since each sending has its cost.
LARGEST_BATCH = 25  # items
FEWEST_TO_FORK = 16  # items
FEWEST_BATCHES = 64  # if there are that many items, so that every core has work
CONNECT_SECONDS = 5  # to wait for a Dask scheduler
WORKER_SECONDS = 60  # and for its first worker


def spread(
    what: str,
    work: Callable[[Shared, Item], Done],
    shared: Shared,
    items: Sequence[Item],
    workers: int | None = None,
    scheduler: str | None = None,
    threads: bool = False,
    may_fork: bool = False,
) -> list[Done]:
    """`work(shared, item)` for each item, in the items' order wherever it ran. `workers` defaults to every core.

    With `threads`, `shared` is not copied. If the work then `may_fork`, as it only computes, forks take the threads'
    place where they can: they share memory too, and do not wait for each other's turn in Python.
    """
    cores = effective_n_jobs(workers or -1)
    forks = may_fork and len(items) >= FEWEST_TO_FORK and cores > 1 and can_fork()
    in_this_process = threads and not (scheduler or forks)
    largest = 1 if in_this_process else LARGEST_BATCH
    size = max(1, min(largest, len(items) // FEWEST_BATCHES))
    batches = [items[low : low + size] for low in range(0, len(items), size)]
    if scheduler:
        done = _on_dask(work, shared, batches, scheduler)
    elif forks:
        first, *rest = batches
        done = in_forks(partial(_batch, work, shared), [first[:1], first[1:], *rest], cores)
    else:
        pool = Parallel(
            workers or -1, prefer="threads" if threads else "processes", return_as="generator", max_nbytes=None
        )
        done = pool(delayed(_batch)(work, shared, batch) for batch in batches)
    results = []
    with progress(what, len(items)) as advance:
        for part in done:
            results += part
            advance(len(part))
    return results


def _batch(work: Callable[[Shared, Item], Done], shared: Shared, items: Sequence[Item]) -> list[Done]:
    return [work(shared, item) for item in items]


def _on_dask(
    work: Callable[[Shared, Item], Done], shared: Shared, batches: list[Sequence[Item]], scheduler: str
) -> Iterator[list[Done]]:
    """Each batch's results, in order, from a Dask cluster. `shared` is sent to each of its workers once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install this package with its 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except (OSError, ValueError):
        raise NetdetError(
            f"Found no Dask scheduler with workers at {scheduler}. Check the address, or leave it out."
        ) from None
    with client:
        (held,) = client.scatter([shared], broadcast=True, hash=False)
        futures = [client.submit(_batch, work, held, batch, pure=False) for batch in batches]
        for future in futures:
            yield future.result()
