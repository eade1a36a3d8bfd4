"""A run's settings as the properties of a request, for when there is no stored run to start from."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from ..model.values import Key, Record

OptionsOf = Callable[[str], Collection[str]]  # from a detector to the options that a request may set for it
CUED_DETECTORS = ("sttp", "trace")
# The settings of a cued run that shape its answer, and that no request may carry.
NEVER_IN_A_REQUEST = ("profile", "opening", "tolerance", "max_iterations")
PER_NODE = "per node"  # how a job records a mapping that was given in Python


@dataclass(frozen=True)
class Request:
    """What a request holds in place of a run's name, and the names of the settings that it cannot hold."""

    properties: Record
    lost: list[str]
    needs_run: bool = False  # whether it can only point to the stored run

    @classmethod
    def of(cls, name: str, job: Record, options_of: OptionsOf) -> "Request":
        """The request for a job's settings, less its cues. A run that takes no cues becomes an sttp run."""
        detector = job["detector"] if job.get("detector") in CUED_DETECTORS else "sttp"
        shape = _one_shape(job)
        if shape is None:  # the worker will say that the run is needed
            return cls({"run": name, "cues": []}, ["sources of dealings"], needs_run=True)
        settings = shape | job
        settings["cleared"] = _cleared(job)
        settings.pop("cues", None)

        lost = [option for option, value in settings.items() if value == PER_NODE]
        if job.get("detector") == detector:
            lost += [option for option in NEVER_IN_A_REQUEST if option in settings]
        allowed = set(options_of(detector)) - set(lost)
        held = {option: value for option, value in settings.items() if option in allowed and value != []}
        return cls({"detector": detector} | held, lost)


def unreadable_origin(job: Record) -> str | None:
    """What a run's tracks came from, if no request may read that again."""
    if "file" in job:
        return "a file"
    if "query" in job:
        return "your own query"
    return None if job.keys() & {"label", "sources"} else "a table in Python"


def _one_shape(job: Record) -> Record | None:
    """The options that stand for a job's `sources`. None unless it read one shape, or types that are alike."""
    if "file" in job or "query" in job:
        return None
    if "sources" not in job:
        return {}
    first, *others = job["sources"]
    if "type" not in first or any(other | {"type": first["type"]} != first for other in others):
        return None
    return first | {"type": [source["type"] for source in job["sources"]]}


def _cleared(job: Record) -> list[Key]:
    """The nodes that a job clears."""
    among_cues = [cue["node"] for cue in job.get("cues", []) if isinstance(cue, dict) and cue.get("probability") == 0]
    return [*job.get("cleared", []), *among_cues]
