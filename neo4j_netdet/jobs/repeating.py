"""From a stored run back to the job that repeats it, perhaps with changes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..model.cue import as_cues
from ..model.errors import InputError
from ..model.values import Key, Record
from .job import Job
from .options import GROUPS, OPTIONS

REPEATABLE = ("sttp", "trace")


@dataclass(frozen=True)
class StoredJob:
    """A run's options, with its cleared nodes set apart: new cues replace its cues, but not those."""

    options: Record = field(default_factory=dict)
    cleared: Sequence[Key] = ()

    @classmethod
    def of(cls, run: Record, trusted: bool, same_case: bool = False) -> "StoredJob":
        """Read a run's options. Anyone who can write to the graph can edit those, so they may never write or save.

        A case's verdicts come along as cues and cleared nodes, except for a run of the `same_case`, which applies them.
        """
        name = run["name"]
        try:
            options = dict(json.loads(run["job"]))
            cues = options.pop("cues", [])
            observations = as_cues(json.loads(run["givenCues"]) if same_case and "givenCues" in run else cues)
        except (KeyError, TypeError, ValueError, RecursionError):
            raise InputError(f"The settings of the run {name!r} are damaged. Run it again.") from None
        if options.get("detector") == "scan":
            raise InputError(
                f"The run {name!r} is a scan, which cannot be repeated or explained by its name. "
                f"Scan again with its settings, or open one of its groups as a case."
            )
        if options.get("detector") not in REPEATABLE or "per node" in options.values():
            raise InputError(
                f"The run {name!r} cannot be repeated: that takes a trace, "
                f"or a run of leads with no per-node mapping from Python."
            )
        if not trusted and options.keys() & {"file", "query"}:
            raise InputError(
                f"The run {name!r} read a file or a query, which a request may not. Name a projection and the cues."
            )
        allowed = _allowed(options, trusted)
        options = {option: value for option, value in options.items() if option in allowed}
        options["cues"] = [cue.as_option() for cue in observations if cue.probability > 0]
        return cls(options, [cue.node for cue in observations if cue.probability == 0])

    @property
    def names_its_data(self) -> bool:
        """Whether the options say where the tracks are. Those of a table in Python do not."""
        return bool(self.options.keys() & {"file", "query", "label", "sources"})

    def job(self, changes: Record, uncleared: Sequence[Key] = ()) -> Job:
        """The job with some options changed, and some of its clearances taken back."""
        job = Job.of(self.options | changes)
        return replace(job, marking=replace(job.marking, cleared_before=self.cleared, uncleared=uncleared))


def _allowed(options: Record, trusted: bool) -> set[str]:
    """The names of the options that may be taken from a stored run."""
    allowed = OPTIONS.keys() - {option.name for option in GROUPS["output"]}
    if not trusted:
        allowed = {name for name in allowed if not OPTIONS[name].trusted} | {"sources"}
        # A run holds these whole, so no file is named.
        allowed |= {name for name in ("profile", "opening") if isinstance(options.get(name), dict)}
    return allowed | {"detector"}
