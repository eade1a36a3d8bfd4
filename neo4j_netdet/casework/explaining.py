"""Why a node scored, with what the cases know of it."""

from ..database.store.cases import StoredCase
from ..detectors.results import Result
from ..jobs import running
from ..jobs.honouring import show_verdicts, with_verdicts
from ..jobs.job import Job
from ..model.values import Key
from ..report.explanation import Explanation
from ..report.trail import Trail
from .overview import other_cases


def explain(job: Job, node: Key, connect: running.Connect, run_name: str | None) -> tuple[Explanation | Trail, Result]:
    """Explain a node. For a stored run that includes its verdict, and for any on a database its other cases."""
    case = StoredCase.read(connect(), run_name) if run_name else StoredCase("")
    result = running.detect_including(with_verdicts(job, case), node, connect)
    show_verdicts(result, case, case.keys)
    why = result.explain(node)
    if isinstance(why, Explanation) and (run_name or job.needs_database):
        why.remarks = other_cases(connect(), run_name, why.node, case.keys or job.node_keys)
    return why, result
