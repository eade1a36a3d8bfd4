"""The calls that tasks make, as functions that can be sent to another process. Each takes its connection last."""

from ..cases.verdict import Author, Kind
from ..casework.case import Case
from ..casework.inquiry import Inquiry
from ..casework.scans import StoredScan
from ..casework.starting import Suggestion, Suggestions, suggest
from ..casework.view import CaseView
from ..database.read.lookup import Match
from ..detectors.dealings import OwnDealings
from ..detectors.link.result import LinkResult
from ..jobs.running import Connect
from ..model.values import Record
from ..report.explanation import Explanation

MATCHES = 12  # nodes that a search shows


def survey(connect: Connect) -> Suggestions:
    return suggest(connect())


def look_up(data: Suggestion, text: str, connect: Connect) -> list[Match]:
    """One more than is shown, to tell whether there are more."""
    return data.look_up(connect(), text, MATCHES + 1)


def look_up_in_run(name: str, text: str, connect: Connect) -> list[Match]:
    return Inquiry(connect(), name).look_up(text, MATCHES + 1)


def start(data: Suggestion, detector: str, cues: list[str], name: str, connect: Connect) -> str:
    return data.start(connect(), detector, list(cues), name)


def record(name: str, author: Author, seen: int, kind: Kind, nodes: list[str], note: str, connect: Connect) -> CaseView:
    return Case(connect(), name, author, seen=seen).record(kind, nodes, note, None)


def refresh(name: str, author: Author, connect: Connect) -> CaseView:
    return Case(connect(), name, author).refresh()


def open_group(name: str, author: Author, group: int, connect: Connect) -> str:
    return StoredScan(connect(), name, author).open_case(group).name


def dealings(name: str, node: str, connect: Connect) -> OwnDealings:
    return Inquiry(connect(), name).dealings(node)


def link(name: str, one: str, other: str, connect: Connect) -> LinkResult:
    return Inquiry(connect(), name).link(one, other)


def explain(name: str, node: str, connect: Connect) -> Record:
    why = Inquiry(connect(), name).explain(node)
    if isinstance(why, Explanation):
        return {"why": why.sentences, "details": why.details, "table": why.table_rows() if len(why.tracks) else []}
    return {"why": why.sentences}


def follow_money(name: str, node: str, backward: bool, connect: Connect) -> str:
    return Inquiry(connect(), name).follow_money(node, backward)
