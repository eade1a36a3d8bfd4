"""The intake of calls: wait on the plugin for one, have it served, and see that its caller gets an answer."""

import time
import uuid
from contextlib import suppress
from functools import partial

from ..database.store.calls import Call, NoCallsError, leave
from ..model.errors import DatabaseError, LoginError, NetdetError
from .intake import Shift, log_served
from .serving import serve_call

PLUGIN_SECONDS = 30.0  # between looks for a plugin that is not there
OWN_LOCKS = (
    "This write needs nodes that your own transaction has changed or locked, so it would wait for ever. "
    "Commit those changes first, and call it in a transaction of its own."
)


class CallIntake:
    def __init__(self, shift: Shift) -> None:
        self.shift = shift
        self.connection = shift.connection
        self.name = uuid.uuid4().hex  # by which the plugin knows this worker's wait

    def run(self) -> None:
        """Serve calls until the worker stops."""
        self.shift.keep_taking(self._next, self._serve)

    def stop_waiting(self) -> None:
        with suppress(DatabaseError):
            leave(self.connection, self.name)

    def _next(self) -> Call | None:
        try:
            return Call.next(self.connection, self.name)
        except NoCallsError as error:
            self.shift.warn_once("no_calls", str(error))
            self.shift.stop.wait(PLUGIN_SECONDS)
            return None

    def _serve(self, call: Call) -> None:
        """The other process sends the rows itself, so only a failure is answered here."""
        began = time.perf_counter()
        work = partial(serve_call, call, self.shift.projections)
        try:
            summary = self.shift.run_watched(call.id, work, partial(self._reason_to_stop, call))
            status = "done"
        except NetdetError as error:
            summary = str(error)
            status = "failed"
            call.answer(self.connection, None, summary)
            if isinstance(error, LoginError):
                raise
        log_served("call", status, summary, seconds=round(time.perf_counter() - began, 3))

    def _reason_to_stop(self, call: Call) -> str | None:
        if not call.wanted(self.connection):
            return "The caller has gone."
        if call.mode == "write" and call.waits_for_itself(self.connection):
            return OWN_LOCKS
        return None
