"""The intake of calls: wait on the plugin for one, have it served, and see that its caller learns what happened."""

import time
import uuid
from contextlib import suppress
from functools import partial

from ..database.store.calls import CALLER_GONE, Call, NoCallsError, leave
from ..database.store.tasks import Waits
from ..model.errors import DatabaseError, InputError, LoginError
from .actions import ACTIONS
from .lanes import Lane
from .processes.limits import Stopped
from .serving import serve_call
from .setbacks import Setback
from .supervisor import WATCH_SECONDS, Supervisor, log_served
from .yields import stored_run_columns

PLUGIN_SECONDS = 30.0  # between looks for a plugin that is not there
MOST_QUEUED = 64  # writes that wait their turn here
DEADLOCK = (
    "Deadlock: this write waits, directly or behind another, for nodes that your own transaction has changed or "
    "locked. Commit those changes first, and call it in a transaction of its own."
)


class CallIntake:
    """Takes calls from the plugin, and has each served in a thread of its own.

    Calls are taken while there is room for a read. A write that finds its own lane full waits here.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self.supervisor = supervisor
        self.connection = supervisor.connection
        self.name = uuid.uuid4().hex  # by which the plugin knows this worker's wait
        self.reads = Lane(supervisor.at_once)
        self.writes = Lane(supervisor.at_once)

    def run(self) -> None:
        """Serve calls until the worker stops."""
        while not self.supervisor.stop.is_set():
            if self.reads.wait_for_room(WATCH_SECONDS):
                self.supervisor.guarded(self._take_one)

    def stop_waiting(self) -> None:
        with suppress(DatabaseError):
            leave(self.connection, self.name)

    def _take_one(self) -> None:
        try:
            call = Call.next(self.connection, self.name)
        except NoCallsError as error:
            self.supervisor.warn_once("no_calls", str(error))
            self.supervisor.stop.wait(PLUGIN_SECONDS)
            return
        if not call:
            return
        if call.mode == "write":
            self.writes.queue(call.id)
        else:
            self.reads.enter(call.id)
        self.supervisor.start(partial(self._serve, call))

    def _serve(self, call: Call) -> None:
        """Have one call served, and log how it went.

        Whatever the call holds or raises, only it fails. The other process sends the rows of one that does not.
        """
        began = time.perf_counter()
        try:
            summary = self._work(call)
            status = "done"
        except Exception as error:
            setback = self._answer_error(call, error)
            summary = setback.message
            status = "done" if setback.stored_run else "failed"
            if isinstance(error, LoginError):
                raise
        log_served("call", status, summary, seconds=round(time.perf_counter() - began, 3))

    def _work(self, call: Call) -> str:
        try:
            if call.refusal:
                raise InputError(call.refusal)
            if call.mode == "write":
                self._await_turn(call)
            work = partial(serve_call, call, self.supervisor.projections)
            return self.supervisor.run_watched(call.id, work, partial(self._reason_to_stop, call))
        finally:
            self.reads.leave(call.id)
            self.writes.leave(call.id)

    def _await_turn(self, call: Call) -> None:
        """Wait for room among the writes. If they are waiting for this very caller, its write goes ahead."""
        if self.writes.queued > MOST_QUEUED:
            raise Stopped(f"{MOST_QUEUED} writes are waiting already. Try again, or start another worker.")
        while not self.writes.wait_for_turn(call.id, WATCH_SECONDS):
            if self.supervisor.stop.is_set():
                raise Stopped("The worker stopped before this write's turn came. Call it again.")
            if not call.wanted(self.connection):
                raise Stopped(CALLER_GONE)
            if Waits(self.connection).waiting_for(call.id) & self.writes.running:
                self.writes.enter(call.id)
                return

    def _reason_to_stop(self, call: Call) -> str | None:
        if not call.wanted(self.connection):
            return CALLER_GONE
        if call.mode == "write" and Waits(self.connection).is_deadlocked(call.id):
            return DEADLOCK
        return None

    def _answer_error(self, call: Call, error: Exception) -> Setback:
        setback = Setback.of_write(error, self.connection, call.id) if call.mode == "write" else Setback.of_read(error)
        if setback.stored_run and call.detector not in ACTIONS:
            call.answer(self.connection, stored_run_columns(self.connection, setback.stored_run))
        else:
            call.answer(self.connection, None, setback.message)
        return setback
