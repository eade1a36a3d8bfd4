"""The other process's side: take work from the pipe, and send back log records and then the outcome."""

import logging
import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection as Pipe
from queue import SimpleQueue
from threading import Lock, Thread

from ...database.client import Database
from ...database.connection import Connection
from ...database.login import Login, log
from ...jobs.unattended import in_words
from ...model.errors import NetdetError, NetdetWarning

WARM = f"{__package__}.warm"
READY = "ready"


def serve(pipe: Pipe, login: Login) -> None:
    """Do one piece of work after another. This process leaves signals to the worker, and ends when the worker does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    Thread(target=_end_with_the_worker, daemon=True).start()
    import_module(WARM)
    outbox = _Outbox(pipe)
    warnings.simplefilter("ignore", NetdetWarning)  # they are among a result's notes
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    log.addHandler(outbox)
    log.setLevel(logging.INFO)
    with Database(Connection(login, reached=True)) as db, suppress(EOFError):
        outbox.send(READY)
        while True:
            task, work = pipe.recv()
            db.connection.task = task
            outcome = _outcome(work, db)
            outbox.send(db.connection.refusal or outcome)


def _outcome(work: Callable[[Database], object], db: Database) -> object:
    """What the work returned, or the error that it raised as one of ours."""
    try:
        return work(db)
    except NetdetError as error:
        return error
    except Exception as error:
        return NetdetError(in_words(error))


def _end_with_the_worker() -> None:
    worker = multiprocessing.parent_process()
    if worker:
        worker.join()
        os._exit(1)


class _Outbox(QueueHandler):
    """The pipe, for outcomes and for the log records of any thread."""

    def __init__(self, pipe: Pipe) -> None:
        super().__init__(SimpleQueue())  # never used: records go straight into the pipe
        self.pipe = pipe
        self.sending = Lock()

    def enqueue(self, record: logging.LogRecord) -> None:
        self.send(record)

    def send(self, message: object) -> None:
        with self.sending:
            self.pipe.send(message)
