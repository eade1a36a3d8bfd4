"""The other process's side: take work from the pipe, and send back log records, progress and then the outcome."""

import logging
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from importlib import import_module
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection as Pipe
from queue import SimpleQueue
from threading import Lock
from typing import NamedTuple

from ...database.connection import Connection
from ...database.login import Login, log
from ...forking import end_with_the_parent
from ...jobs.running import Connect
from ...jobs.unattended import in_words
from ...model import progress
from ...model.errors import NetdetError, NetdetWarning

WARM = f"{__package__}.warm"
READY = "ready"
PROGRESS_SECONDS = 0.2  # between reports of progress


class Order(NamedTuple):
    """One piece of work, on its way here."""

    task: str
    work: Callable[[Connect], object]
    bookmarks: frozenset[str]  # of all that the worker has written or seen, its claim on this work too


class Reply(NamedTuple):
    """A process's answer to an order."""

    outcome: object  # what the work returned, or the error that it raised as one of ours
    bookmarks: frozenset[str]  # of what the work wrote


def serve(pipe: Pipe, login: Login | None) -> None:
    """Do one piece of work after another. This process leaves signals to the worker, and ends when the worker does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    end_with_the_parent()
    import_module(WARM)
    outbox = _Outbox(pipe)
    warnings.simplefilter("ignore", NetdetWarning)  # they are among a result's notes
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    log.addHandler(outbox)
    log.setLevel(logging.INFO)
    progress.display.set(outbox.display)
    connection = Connection(login, reached=True) if login else None
    with closing(connection) if connection else nullcontext(), suppress(EOFError):
        outbox.send(READY)
        while True:
            order = pipe.recv()
            outbox.send(_reply(order, connection) if connection else Reply(_outcome(order, _no_database), frozenset()))


def _reply(order: Order, connection: Connection) -> Reply:
    connection.task = order.task
    connection.follow(order.bookmarks)
    outcome = _outcome(order, lambda: connection)
    return Reply(connection.refusal or outcome, connection.bookmarks)


def _outcome(order: Order, connect: Connect) -> object:
    try:
        return order.work(connect)
    except NetdetError as error:
        return error
    except Exception as error:
        return NetdetError(in_words(error))


def _no_database() -> Connection:
    raise NetdetError("This work was started with no database to connect to.")


class _Outbox(QueueHandler):
    """The pipe, for outcomes and for the log records and progress of any thread."""

    def __init__(self, pipe: Pipe) -> None:
        super().__init__(SimpleQueue())  # never used: records go straight into the pipe
        self.pipe = pipe
        self.sending = Lock()

    def enqueue(self, record: logging.LogRecord) -> None:
        self.send(record)

    @contextmanager
    def display(self, what: str, total: int) -> Iterator[progress.Advance]:
        """Report a step's progress now and then; and with None, that it has ended."""
        yield progress.now_and_then(PROGRESS_SECONDS, lambda done: self.send(progress.Stage(what, done, total)))
        self.send(None)

    def send(self, message: object) -> None:
        with self.sending:
            self.pipe.send(message)
