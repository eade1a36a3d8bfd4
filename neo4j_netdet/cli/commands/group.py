"""netdet group."""

import shlex
from argparse import ArgumentParser, Namespace

from ...model.errors import InputError
from .. import flags
from ..console import database, tell

ACTIONS = {
    "list": "the groups of the scan's last run",
    "open": "start a case whose first leads are the group's members",
    "dismiss": "keep the group out of later runs, unless it changes much; --note gives the reason",
    "restore": "take a dismissal back",
}
LISTED = ["group", "stands_out", "status", "new", "size", "shape", "dealings", "members", "reason"]


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s ACTION SCAN [GROUP] [--note TEXT] [--case NAME]"
    about = "\n".join(f"{name}: {meaning}" for name, meaning in ACTIONS.items())
    parser.add_argument("action", choices=ACTIONS, metavar="ACTION", help=about)
    parser.add_argument("name", metavar="SCAN", help="a run that scan stored with --write")
    parser.add_argument("group", nargs="?", type=int, metavar="GROUP", help="the group's number")
    parser.add_argument("--note", metavar="TEXT", help="why")
    parser.add_argument("--by", metavar="NAME", help="who (default: NETDET_AUTHOR, else your account on this machine)")
    parser.add_argument("--case", metavar="NAME", help="the name of the new case (default: SCANGroupN)")
    flags.add_format(parser)
    flags.add_connection(parser)


def run(args: Namespace) -> None:
    """Do one thing with a stored scan's groups."""
    from ...casework.judging import local_author
    from ...casework.scans import StoredScan
    from ..tables import show

    _check_arguments(args)
    with database(args) as connect:
        connection = connect().connection
        scan = StoredScan(connection, args.name, local_author(connection, "command line"))
        if args.action == "list":
            groups = scan.groups
            show(groups.filter(LISTED) if args.format == "table" else groups, args.format)
        elif args.action == "open":
            view = scan.open_case(args.group, args.case, by=args.by)
            print(view.text())
            name = shlex.quote(view.name)
            tell(f"Next: netdet open {name}, or netdet case confirm|clear {name} NODE --note 'why'")
        else:
            act = scan.dismiss if args.action == "dismiss" else scan.restore
            print(act(args.group, args.note, by=args.by))


def _check_arguments(args: Namespace) -> None:
    action = args.action
    if (args.group is None) != (action == "list"):
        raise InputError(f"Write it as: netdet group {action} {args.name}{'' if action == 'list' else ' GROUP'}")
    if action == "dismiss" and not args.note:
        raise InputError("A dismissal needs its reason. Add it, as in: --note 'The payroll'")
    if args.case and action != "open":
        raise InputError(f"'netdet group {action}' starts no case, so it takes no --case.")
    if args.note is not None and action in ("list", "open"):
        raise InputError(f"'netdet group {action}' takes no --note. To add one to a case, run 'netdet case note'.")
