"""Where to connect, and as whom: from arguments, else the environment, else the sandbox."""

import logging
import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import neo4j
from neo4j.auth_management import AuthManager

from ..model.durations import seconds
from ..model.errors import InputError, UnreachableError
from ..sandbox.server import USERNAME, Sandbox

log = logging.getLogger("neo4j_netdet")
IDLE_SECONDS = 2  # a pooled connection that has been idle for longer is tested before use
CONNECT_SECONDS = 4  # to open a connection
ACQUIRE_SECONDS = 8  # to get a working one from the pool
RETRY_SECONDS = 60  # for which a lost server is waited for, by default
Auth: TypeAlias = tuple[str, str] | neo4j.Auth | AuthManager


@dataclass(frozen=True, repr=False)  # it holds a password, and Dask logs the arguments of a task that fails
class Login:
    """All that another process needs to make the same connection."""

    uri: str | neo4j.Driver
    auth: Auth | None
    database: str | None
    retry: float  # seconds for which to wait for a server that was lost
    bookmarks: frozenset[str] = frozenset()  # of writes that every read must see, on a cluster too

    @classmethod
    def of(
        cls,
        uri: str | neo4j.Driver | None = None,
        username: str | None = None,
        password: str | None = None,
        database: str | None = None,
        auth: Auth | None = None,
        retry: float | str | None = None,
    ) -> "Login":
        """The login from these arguments, with the gaps filled from the environment or the sandbox."""
        if isinstance(auth, tuple | list) and len(auth) == 2:
            username, password = auth
            auth = None
        uri = uri or os.environ.get("NEO4J_URI")
        if not uri:
            sandbox = Sandbox()
            uri = _sandbox_uri(sandbox)
            username = username or USERNAME
            password = password or sandbox.password
        elif isinstance(uri, str) and re.search("@|password=", uri):
            raise InputError("The Neo4j address must not hold a login. Put that in NEO4J_USERNAME and NEO4J_PASSWORD.")
        elif isinstance(uri, str):
            _finish_restart_at(uri)
        password = password or os.environ.get("NEO4J_PASSWORD")
        if password and not auth:
            auth = username or os.environ.get("NEO4J_USERNAME") or USERNAME, password
        if retry is None:
            retry = os.environ.get("NETDET_RETRY") or RETRY_SECONDS
        patience = 0 if retry in (0, "0", "0s") else seconds(retry, "retry")
        return cls(uri, auth, database or os.environ.get("NEO4J_DATABASE") or None, patience)

    @property
    def address(self) -> str:
        return self.uri if isinstance(self.uri, str) else "the driver's address"

    def driver(self, agent: str) -> neo4j.Driver:
        """A new driver, which the server knows by this user agent; or the caller's own.

        A pooled connection that has been idle is tested first, and the wait for that test is bounded.
        """
        if not isinstance(self.uri, str):
            return self.uri
        limits = {
            "connection_timeout": CONNECT_SECONDS,
            "connection_acquisition_timeout": ACQUIRE_SECONDS,
            "liveness_check_timeout": IDLE_SECONDS,
        }
        try:
            return neo4j.GraphDatabase.driver(self.uri, auth=self.auth, user_agent=agent, **limits)  # type: ignore[arg-type]
        except (neo4j.exceptions.ConfigurationError, ValueError):
            raise InputError(
                f"{self.uri!r} is not a Neo4j address. Write it as bolt://host:7687 or neo4j+s://host."
            ) from None


def _finish_restart_at(uri: str) -> None:
    """If that is the sandbox's address, bring it back from a restart that was cut short."""
    sandbox = Sandbox()
    if sandbox.is_at(uri) and sandbox.restarting.exists():
        sandbox.start()


def _sandbox_uri(sandbox: Sandbox) -> str:
    """The address of the running sandbox, with a warning that it is being used."""
    state = sandbox.start() if sandbox.restarting.exists() else sandbox.running()
    if not state:
        raise UnreachableError(
            "There is no Neo4j to connect to. Set NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD, "
            "or run 'netdet sandbox start'."
        )
    log.warning(
        "NEO4J_URI is not set, so this uses the sandbox at %s.", state.uri, extra={"fields": {"event": "sandbox"}}
    )
    return state.uri
