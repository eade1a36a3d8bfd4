"""The errors and warnings that we raise. Each message names the cause and the remedy."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Iterable
from numbers import Integral


class NetdetError(Exception):
    """The base of all our errors. The command exits with `status`."""

    status = 1


class InputError(NetdetError, ValueError):
    """The data or a setting is wrong."""

    status = 2


class AmbiguousDateError(InputError):
    """No value in a column shows whether the day or the month comes first."""


class DatabaseError(NetdetError):
    """Neo4j refused or failed."""


class UnreachableError(DatabaseError):
    """Neo4j is down, or the connection to it was lost."""


class LoginError(DatabaseError):
    """Neo4j refused the login. Trying again soon would lock that user out for everyone."""


class SandboxError(NetdetError):
    """The local server could not be downloaded, started or stopped."""


class NetdetWarning(UserWarning):
    """A result came back, but should not be taken at face value."""


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line."""
    ours = __name__.partition(".")[0]
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
    depth = next((depth for depth, name in enumerate(modules) if name.partition(".")[0] != ours), 0)
    warnings.warn(message, NetdetWarning, stacklevel=depth + 1)


def nearest(name: object, known: Iterable[object], limit: int = 5) -> str:
    """A sentence that lists the names most like a mistyped one.

    >>> nearest("CALED", ["PAID", "CALLED"], limit=1)
    "Nearest: 'CALLED'."
    """
    text = str(name).casefold()
    matcher = difflib.SequenceMatcher(b=text)

    def distance(candidate: str) -> tuple[float, str]:
        matcher.set_seq1(candidate.casefold())
        return -matcher.ratio(), candidate

    best = sorted({str(item) for item in known}, key=distance)[:limit]
    return f"Nearest: {', '.join(map(repr, best))}." if best else "There are none."


def require(holds: object, setting: str, rule: str, value: object) -> None:
    """Raise the usual error for a bad setting, unless the condition holds."""
    if not holds:
        raise InputError(f"{setting} must be {rule}; got {value!r}.")


def require_count(setting: str, value: object, least: int = 1) -> None:
    """Refuse a setting that is not a whole number, `least` or more. It may be left out, as None."""
    whole = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
    require(value is None or whole, setting, f"a whole number, {least} or more", value)
