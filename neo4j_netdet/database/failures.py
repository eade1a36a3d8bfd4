"""The driver's errors, sorted by what to do about them and put into plain words."""

import re
import socket
import ssl
from collections.abc import Iterator

from neo4j import exceptions as driver

from ..model.errors import DatabaseError, InputError, LoginError, NetdetError, UnreachableError
from .login import Login

LEAST_VERSION = (5, 10)  # the oldest Neo4j that runs our Cypher
LOST = (
    driver.ServiceUnavailable,
    driver.SessionExpired,
    driver.DatabaseUnavailable,
    driver.NotALeader,
    driver.ConnectionAcquisitionTimeoutError,
)


class TooLargeError(DatabaseError):
    """Over the server's limit on a transaction's memory or time. Only a smaller batch helps."""


def code(error: BaseException | None) -> str:
    """Neo4j's status code for an error; empty if it did not come from the server."""
    return str(error.code) if isinstance(error, driver.Neo4jError) else ""


def is_lost(error: Exception) -> bool:
    """Whether the server, its leader or the database has gone, perhaps only for now."""
    return isinstance(error, LOST) or "DatabaseNotFound" in code(error)


def is_conflict(error: Exception) -> bool:
    """Whether the same work may succeed at once. A node deleted while we waited for its lock is then not matched."""
    retryable = isinstance(error, driver.Neo4jError) and error.is_retryable()
    return (retryable or "EntityNotFound" in code(error)) and not exceeded(error)


def exceeded(error: Exception) -> str | None:
    """Which of the server's limits on a transaction this passed, if any."""
    if "Memory" in code(error):
        return "memory"
    waiting_for_a_lock = "LockClientStopped" in code(error) and "timeout" in str(error)
    return "time" if "TimedOut" in code(error) or waiting_for_a_lock else None


def check_version(agent: str, address: str) -> None:
    """Refuse a server that is too old.

    `agent` is what the server calls itself, such as Neo4j/5.26.30.
    """
    version = re.match(r"Neo4j/(\d+)\.(\d+)", agent)
    if version and (int(version[1]), int(version[2])) < LEAST_VERSION:
        least = ".".join(map(str, LEAST_VERSION))
        raise DatabaseError(f"The server at {address} is {agent}, and netdet needs Neo4j {least} or later. Upgrade it.")


def explained(error: Exception, login: Login, reached: bool) -> NetdetError | None:
    """Our error for one of the driver's. `reached` says whether this login has worked before."""
    address = login.address
    if "DatabaseNotFound" in code(error):
        kind = UnreachableError if reached else InputError  # a database that was there may come back
        return kind(f"There is no database {login.database!r} at {address}. Check NEO4J_DATABASE.")
    if is_lost(error) or (isinstance(error, ValueError) and "resolve" in str(error)):
        return UnreachableError(f"Cannot reach Neo4j at {address}. {_obstacle(error, address, reached)}")
    if isinstance(error, driver.DriverError):
        return DatabaseError(f"The connection to {address} failed: {error}")
    if not isinstance(error, driver.Neo4jError):
        return None
    if isinstance(error, driver.AuthError) or re.search("RateLimit|CredentialsExpired", code(error)):
        return LoginError(
            f"Neo4j at {address} refused the login. Check NEO4J_USERNAME and NEO4J_PASSWORD, "
            "and whether the password has changed or expired."
        )
    limit = exceeded(error)
    if limit:
        return TooLargeError(f"Neo4j ran out of transaction {limit}. Give it more. It said: {error.message}")
    if isinstance(error, driver.Forbidden) or re.search("AccessMode|ReadOnly", code(error)):
        return DatabaseError(
            f"Neo4j allows only reading here. Write as a user who may, or leave the write out. It said: {error.message}"
        )
    return DatabaseError(f"Neo4j refused the query: {error.message}")


def _obstacle(error: Exception, address: str, reached: bool) -> str:
    """What most likely kept us from the server, and what to do about it."""
    causes = list(_causes(error))
    scheme = re.split("[+:]", address)[0]
    messages = " ".join(map(str, causes))
    if any(isinstance(cause, socket.gaierror) for cause in causes) or isinstance(error, ValueError):
        return "Its host name was not found in DNS. Check the spelling of the address (NEO4J_URI), and your network."
    untrusted = [cause for cause in causes if isinstance(cause, ssl.SSLCertVerificationError)]
    if untrusted:
        return (
            f"Its TLS certificate is not trusted ({untrusted[0].verify_message}). Add its authority to this machine's "
            f"(or to SSL_CERT_FILE), or use {scheme}+ssc:// to accept a self-signed one."
        )
    if isinstance(error, driver.DatabaseUnavailable | driver.NotALeader):
        return f"The server answers, but the database does not: {error.message}"
    if not reached and "Failed to establish encrypted connection" in messages:
        return f"The TLS handshake failed, so the server may not offer encryption. If so, use {scheme}://."
    if not reached and "handshake" in messages and "+s" not in address and "HTTP" not in messages:
        return f"It hung up at once, as a server does that requires TLS. Use {scheme}+s://, and its Bolt port."
    return "Check that it is running, and that the address (NEO4J_URI) is its Bolt port."


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error and all those behind it, in chains and in groups."""
    if error is not None:
        yield error
        for inner in (error.__cause__ or error.__context__, *getattr(error, "exceptions", ())):
            yield from _causes(inner)
