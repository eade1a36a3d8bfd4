"""What a stored scan keeps of its groups, from one run to the next."""

import json

from ...cases.watch import Watch
from ...detectors.scan.result import ScanResult
from ...model.plain import records
from ...model.values import Record
from .cases import StoredCase


def recognised(result: ScanResult, stored: StoredCase) -> ScanResult:
    """A scan's result as it is to be stored: its groups keep the numbers that they had under this name."""
    groups, watch = _watch(stored).recognise(result.groups, stored.history)
    known = result.with_groups(groups)
    known.memory = watch.to_dict()
    return known


def record_of(result: ScanResult) -> Record:
    """The properties that a stored scan has beyond those of any run."""
    return {"groups": json.dumps(records(result.groups)), "knownGroups": json.dumps(result.memory)}


def _watch(stored: StoredCase) -> Watch:
    """With no memory to be had, new numbers still start after those that verdicts name."""
    try:
        return Watch.from_dict(json.loads(stored.run["knownGroups"]))
    except (KeyError, TypeError, ValueError):
        numbers = [verdict.group.number for verdict in stored.history.verdicts if verdict.group]
        return Watch(last_number=max(numbers, default=0))
