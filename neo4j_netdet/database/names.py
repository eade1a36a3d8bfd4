"""The pieces of Cypher that are spelled in one place only: identifiers, literals and internal ids."""

from ..model.errors import require


def quote(name: str) -> str:
    r"""A label, type or property name, safe to put in a query.

    Cypher expands \uXXXX before it parses, even inside backticks, so a backslash is itself written that way.

    >>> print(quote("a`b"), quote(r"a\u0060b"))
    `a``b` `a\u005Cu0060b`
    """
    require(
        isinstance(name, str) and name and "\0" not in name,
        "A label, type or property name",
        "text that is not empty",
        name,
    )
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def literal(value: object) -> str:
    """A value in a script that people will paste. Queries that we run ourselves take parameters."""
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if not isinstance(value, str):
        return "null" if value is None else repr(value)
    escapes = {"\\": "\\u005C\\u005C", "'": "\\'", "\n": "\\n", "\r": "\\r"}
    return "'" + "".join(escapes.get(character, character) for character in value) + "'"


def internal(variable: str) -> str:
    """An entity's integer id: faster to read than its element id. It is reused after a delete: never store it."""
    return f"id({variable})"
