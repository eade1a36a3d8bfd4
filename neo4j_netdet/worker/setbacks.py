"""What really became of work that ended in an error. It may have stored its result before that."""

from dataclasses import dataclass
from threading import Thread

from ..database.connection import Connection
from ..database.store.run_node import RUN_PREFIX, withdraw
from ..database.store.tasks import Remains
from ..jobs.unattended import in_words
from ..model.errors import InputError
from ..model.values import Record

LONGEST = 2000  # characters of an error, which may quote whatever a caller sent
WITHDRAWAL_SECONDS = 1  # for which the removal of a pending run is waited for; another writer may have it locked


@dataclass(frozen=True)
class Setback:
    """What to report of work that raised an error or was cut short."""

    message: str  # for whoever asked for the work
    stored_run: Record | None = None  # if the result was stored all the same, so that the work counts as done

    @classmethod
    def of_read(cls, error: Exception) -> "Setback":
        return cls(_sendable(in_words(error)))

    @classmethod
    def of_write(cls, error: Exception, connection: Connection, task: str) -> "Setback":
        """Look in the graph for what the task left there."""
        remains = Remains.of(connection, task)
        if remains.run:
            return cls(remains.account, remains.run)
        withdrawal = Thread(target=withdraw, args=(connection, RUN_PREFIX + task), daemon=True)
        withdrawal.start()
        withdrawal.join(WITHDRAWAL_SECONDS)
        message = _sendable(in_words(error))
        speaks_for_itself = isinstance(error, InputError) or remains.account in message
        return cls(message if speaks_for_itself else f"{message} {remains.account}")


def _sendable(message: str) -> str:
    """Text of a bounded length that UTF-8 can hold. The end is kept, since it has the remedy."""
    if len(message) > LONGEST:
        message = f"{message[: LONGEST // 2]} [...] {message[-LONGEST // 2 :]}"
    return message.encode(errors="backslashreplace").decode()
