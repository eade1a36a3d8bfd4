"""Serve the workbench on this machine alone."""

import logging
import socket
from urllib.parse import urlencode

from waitress import create_server

from ..casework.judging import local_author
from ..database.connection import Connection
from ..model.errors import InputError
from .app import create_app
from .desk import Desk
from .guards import HOST, SECRET, Guard
from .tasks import Tasks

THREADS = 12  # requests that are served side by side
LARGEST_REQUEST = 1 << 20  # bytes


class Workbench:
    """A web server on a loopback port: by default, any that is free."""

    def __init__(self, connection: Connection, port: int = 0) -> None:
        listener = _listen(port)
        self.guard = Guard(listener.getsockname()[1])
        self.desk = Desk(connection, local_author(connection, "workbench"), Tasks(connection))
        logging.getLogger("waitress").addHandler(logging.NullHandler())  # it warns of every queue
        self._server = create_server(
            create_app(self.desk, self.guard),
            sockets=[listener],
            threads=THREADS,
            max_request_body_size=LARGEST_REQUEST,
            ident="netdet",
        )

    def link(self, name: str | None = None) -> str:
        """The address of the first page, or of a stored run's."""
        if name is None:
            return f"{self.guard.origin}/?{urlencode({SECRET: self.guard.secret})}"
        return f"{self.guard.origin}/run?{urlencode({'name': name, SECRET: self.guard.secret})}"

    def serve(self) -> None:
        """Serve until Ctrl-C, and then end any work in hand."""
        try:
            self._server.run()
        finally:
            self._server.close()
            self.desk.tasks.close()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError):
        raise InputError(f"Port {port} is in use, or not allowed. Choose another, or leave --port out.") from None
