"""What the investigator knows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeAlias

from .errors import InputError, require
from .values import Key, Moment, as_list

WITH_NO_CUE = "If you know no one yet, scan finds groups that act together."
INTEGER_LIMIT = 2**63  # a key that is a number fits in 64 bits


@dataclass(frozen=True)
class Cue:
    """A node known to be a threat with `probability`, at `time` or at all times. Probability 0 clears it."""

    node: Key
    time: Moment | None = None
    probability: float = 1.0

    def __post_init__(self) -> None:
        valid = isinstance(self.probability, Real) and 0 <= self.probability <= 1
        require(valid, "A cue's probability", "a number from 0 to 1", self.probability)

    def as_option(self) -> object:
        """The cue as a job description holds it."""
        if self.time is None and self.probability == 1:
            return self.node
        return {name: value for name, value in vars(self).items() if value is not None}


CueLike: TypeAlias = Key | Cue | Mapping[str, object]
CuesLike: TypeAlias = CueLike | Iterable[CueLike] | None


def as_cues(cues: CuesLike) -> list[Cue]:
    """Cues from ids, `Cue` objects, and dicts of a cue's fields."""
    return [_as_cue(cue) for cue in as_list(cues)]


def _as_cue(cue: object) -> Cue:
    """One cue from an id, a `Cue` or a dict."""
    if isinstance(cue, dict):
        complete = "node" in cue and cue.keys() <= {"node", "time", "probability"}
        require(complete, "A cue", "a node, with any of time and probability", cue)
        return Cue(**cue)
    return cue if isinstance(cue, Cue) else Cue(cue)


def overruled(given: Iterable[tuple[Cue, int]], verdicts: Iterable[tuple[Cue, int]]) -> list[tuple[Cue, int]]:
    """Cues, each with a number for its node, as some verdicts leave them. A cue that is confirmed keeps its time."""
    by_node = {node: verdict for verdict, node in verdicts}
    kept = []
    for cue, node in given:
        if node not in by_node:
            kept.append((cue, node))
        elif cue.probability > 0 and by_node[node].probability > 0:
            kept.append((replace(cue, probability=1.0), node))
    kept_nodes = {node for _, node in kept}
    return kept + [(verdict, node) for node, verdict in by_node.items() if node not in kept_nodes]


def without_tracks(cues: Iterable[Cue]) -> InputError:
    """The error for a read in which no cue has a track."""
    first = next(cue.node for cue in cues if cue.probability > 0)
    return InputError(f"The cue {first!r} has no dealings here. Check the relationship type and the time window.")


def spellings(key: Key) -> list[Key]:
    """The values that a typed key may stand for: '200' finds the number 200, and 200 the text '200'.

    >>> spellings("200"), spellings("007"), spellings(200)
    (['200', 200], ['007'], [200, '200'])
    """
    if hasattr(key, "item"):  # one of NumPy's scalars
        key = key.item()
    if not isinstance(key, str):
        return [key, str(key)]
    for kind in (int, float):
        try:
            number = kind(key)
        except ValueError:
            continue
        if str(number) == key and abs(number) < INTEGER_LIMIT:
            return [key, number]
    return [key]
