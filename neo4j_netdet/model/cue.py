"""What the investigator knows."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .errors import require


@dataclass(frozen=True)
class Cue:
    """A node known to be a threat with `probability`, at `time` or at all times. Probability 0 clears it."""

    node: Any
    time: Any = None
    probability: float = 1.0

    def __post_init__(self) -> None:
        valid = isinstance(self.probability, Real) and 0 <= self.probability <= 1
        require(valid, "A cue's probability", "a number from 0 to 1", self.probability)

    def as_option(self) -> Any:
        """The cue as a job description holds it."""
        if self.time is None and self.probability == 1:
            return self.node
        return {name: value for name, value in vars(self).items() if value is not None}


def as_list(values: Any) -> list[Any]:
    """A list from nothing, one value, or several."""
    if values is None:
        return []
    return [values] if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable) else list(values)


def as_cues(cues: Any) -> list[Cue]:
    """Cues from ids, `Cue` objects, and dicts of a cue's fields."""
    found = as_list(cues)
    for cue in found:
        if isinstance(cue, dict):
            require(
                "node" in cue and cue.keys() <= {"node", "time", "probability"},
                "A cue",
                "a node, with any of time and probability",
                cue,
            )
    return [cue if isinstance(cue, Cue) else Cue(**cue) if isinstance(cue, dict) else Cue(cue) for cue in found]


def spellings(key: Any) -> list[Any]:
    """The values that a typed key may stand for: '200' finds the number 200, and 200 the text '200'.

    >>> spellings("200"), spellings("007"), spellings(200)
    (['200', 200], ['007'], [200, '200'])
    """
    key = key.item() if hasattr(key, "item") else key
    if not isinstance(key, str):
        return [key, str(key)]
    for kind in (int, float):
        try:
            if str(kind(key)) == key and abs(kind(key)) < 2**63:
                return [key, kind(key)]
        except ValueError:
            continue
    return [key]
