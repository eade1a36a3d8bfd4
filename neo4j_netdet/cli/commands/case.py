"""netdet case."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...model.errors import InputError, NetdetError, require_count
from .. import flags
from ..console import database, log, tell

if TYPE_CHECKING:
    from ...cases.verdict import Author
    from ...casework.case import Case
    from ...casework.view import CaseView
    from ...client import Database
    from ...database.connection import Connection

ACTIONS = {
    "list": "the cases, and the nodes that they share",
    "show": "the group, the next leads, and what is new",
    "confirm": "these nodes are in the group",
    "clear": "these nodes are not in the group",
    "undo": "take back these nodes' latest verdicts",
    "note": "add a note on the case, or on some nodes",
    "history": "every verdict so far",
    "refresh": "rank again on today's data, and store that",
    "close": "take no more verdicts",
    "reopen": "take verdicts again",
}
ON_NODES = ("confirm", "clear", "undo")
RECORDING = (*ON_NODES, "note", "close", "reopen")
SHARED_NAMED = 5  # nodes, for each pair of cases


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s ACTION [NAME] [NODE ...] [--note TEXT]"
    about = "\n".join(f"{name}: {meaning}" for name, meaning in ACTIONS.items())
    parser.add_argument("action", choices=ACTIONS, metavar="ACTION", help=about)
    parser.add_argument("name", nargs="?", metavar="NAME", help="the case: a name that leads was given with --write")
    parser.add_argument("nodes", nargs="*", metavar="NODE", help="the key of a node")
    parser.add_argument("--note", metavar="TEXT", help="why")
    parser.add_argument("--by", metavar="NAME", help="who (default: NETDET_AUTHOR, else your account on this machine)")
    about = "how many leads to print (default: 5, or none after a note or on closing)"
    parser.add_argument("--leads", type=int, metavar="N", help=about)
    parser.add_argument("--all", action="store_true", help="refresh every open case, sharing the reads")
    flags.add_format(parser)
    flags.add_connection(parser)


def run(args: Namespace) -> int:
    """Do one thing to a case, and print how it then stands."""
    from ...casework.case import Case
    from ...casework.judging import local_author
    from ...casework.view import SHOWN_LEADS
    from ..tables import show

    _check_arguments(args)
    with database(args) as connect:
        if args.action == "list":
            print_cases(connect(), args.format)
            return 0
        connection = connect().connection
        author = local_author(connection, "command line")
        if args.all:
            return _refresh_all(connection, author)
        case = Case(connection, args.name, author)
        if args.action == "history":
            history = case.history
            show(
                history.drop(columns=["evidence", "score", "login"]) if args.format == "table" else history, args.format
            )
            return 0
        view = _act(case, args)
    if args.format == "table":
        usual = 0 if args.action in ("note", "close") else SHOWN_LEADS
        print(view.text(usual if args.leads is None else args.leads))
    else:
        tell(view.headline, *view.notes)
        show(view.nodes, args.format)
    return 0


def _refresh_all(connection: "Connection", author: "Author") -> int:
    """Print a few lines on each open case. The exit status is the worst."""
    from ...casework.together import refresh_open_cases
    from ...model.plain import printable

    statuses = []
    for name, view in refresh_open_cases(connection, author):
        if isinstance(view, NetdetError):
            log.error("The case %r was not ranked again. %s", name, view)
            statuses.append(view.status)
        else:
            print(printable(" ".join([view.headline, *view.notes])), flush=True)
            statuses.append(0)
    if not statuses:
        tell("There are no open cases.")
    return max(statuses, default=0)


def print_cases(db: "Database", style: str) -> None:
    from ...model.plain import printable
    from ...report.words import listing
    from ..tables import show

    cases = db.cases()
    if style != "table":
        show(cases, style)
        return
    if cases.empty:
        tell("There are no cases. Add --write NAME to 'netdet leads' to start one.")
        return
    show(cases.drop(columns="overlaps"))
    for name, overlaps in zip(cases["name"], cases["overlaps"], strict=True):
        for other, shared in overlaps.items():
            if name < other:
                print(printable(f"{name} and {other} share {listing(shared[:SHARED_NAMED], len(shared))}."))


def _check_arguments(args: Namespace) -> None:
    action = args.action
    if args.leads is not None:
        require_count("--leads", args.leads, least=0)
    if action == "list" and args.name:
        raise InputError(f"'netdet case list' takes no name. For one case, run 'netdet case show {args.name}'.")
    if args.all and (action != "refresh" or args.name):
        raise InputError("--all goes only with 'netdet case refresh', in place of a name.")
    if action != "list" and not (args.name or args.all):
        raise InputError(f"Name the case: netdet case {action} NAME. 'netdet case list' shows them.")
    if action in ON_NODES and not args.nodes:
        raise InputError(f"Name the nodes: netdet case {action} {args.name} NODE [NODE ...].")
    if args.nodes and action not in (*ON_NODES, "note"):
        raise InputError(f"'netdet case {action}' takes no nodes. To say why, give --note TEXT.")
    if action not in RECORDING and (args.note is not None or args.by is not None):
        raise InputError(f"'netdet case {action}' records nothing, so it takes no --note and no --by.")


def _act(case: "Case", args: Namespace) -> "CaseView":
    if args.action == "show":
        return case.show()
    if args.action == "refresh":
        return case.refresh()
    if args.action == "note" and args.note is None:
        _check_note_on_case(case, args.nodes)
        return case.note(" ".join(args.nodes), by=args.by)
    return case.record(args.action, args.nodes, args.note, args.by)


def _check_note_on_case(case: "Case", words: list[str]) -> None:
    """Refuse what was surely meant as a note on a node, since a note cannot be taken back."""
    stored = case.stored()
    listed = {party.id_among(stored.keys) for party in stored.standings}
    if words and words[0] in listed:
        raise InputError(
            f"Nothing was recorded. For a note on {words[0]}, run 'netdet case note {case.name} {words[0]} "
            "--note TEXT'. For a note on the case, put all its text in quotes."
        )
