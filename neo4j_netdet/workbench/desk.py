"""What every page shares: the database, the author, and the tasks in hand."""

import uuid
from dataclasses import dataclass, field

from flask import current_app

from ..cases.verdict import Author
from ..casework.starting import Suggestion, Suggestions
from ..database.connection import Connection
from ..model.errors import InputError
from .tasks import Tasks

EXTENSION = "netdet"  # the desk's name among the application's extensions


@dataclass
class Desk:
    """One for each running workbench. It keeps nothing of a case: each request reads that from the database."""

    connection: Connection
    author: Author
    tasks: Tasks
    survey: Suggestions | None = None  # the latest
    _offered: dict[str, Suggestion] = field(default_factory=dict)

    def offer(self, suggestion: Suggestion) -> str:
        """A ticket by which a page can choose this data. A page never says in its own words what to read."""
        for ticket, offered in list(self._offered.items()):
            if offered == suggestion:
                return ticket
        ticket = uuid.uuid4().hex
        self._offered[ticket] = suggestion
        return ticket

    def offered(self, ticket: str) -> Suggestion:
        if ticket not in self._offered:
            raise InputError("Choose the data from the list.")
        return self._offered[ticket]


def desk() -> Desk:
    """That of the workbench which is serving this request."""
    found = current_app.extensions[EXTENSION]
    assert isinstance(found, Desk)
    return found
