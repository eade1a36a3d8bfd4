"""netdet link."""

import shlex
from argparse import ArgumentParser, Namespace

from ...jobs.options import GROUPS, LINK_SOURCE
from .. import flags
from ..console import connection, tell

SETTINGS = {
    "routes": "how many routes to give (default: 3)",
    "hops": "the most steps in a route (default: 4)",
    "hub_size": "do not read a node with more dealings than this (default: 5,000)",
    "budget": "stop reading at this many dealings (default: 200,000)",
}
TITLES = flags.TITLES | {"cue": "what to leave out"}


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s A B [options]"
    parser.add_argument("a", metavar="A", help="one node")
    parser.add_argument("b", metavar="B", help="the other")
    parser.add_argument("--run", metavar="NAME", help="take the source from this stored run")
    flags.add_format(parser, ("text", "json", "csv"))
    search = parser.add_argument_group("the search")
    for name, help_text in SETTINGS.items():
        search.add_argument(f"--{name.replace('_', '-')}", dest=f"job_{name}", type=int, metavar="N", help=help_text)
    flags.add_connection(parser)
    for group, options in GROUPS.items():
        names = [option.name for option in options if option.name in LINK_SOURCE]
        if names:
            flags.add_options(parser.add_argument_group(TITLES[group]), *names)


def run(args: Namespace) -> None:
    """Print how two nodes are connected."""
    from ...database.store.runs import require_run
    from ...jobs.linking import LinkJob
    from ...jobs.repeating import StoredJob
    from ...report.connection import CAUTION
    from ..guessing import with_columns
    from ..tables import show

    with connection(args) as connect:
        stored = StoredJob.of(require_run(connect(), args.run), trusted=True) if args.run else StoredJob()
        result, taken = with_columns(
            shlex.join(["link", args.a, args.b]),
            flags.job_options(args),
            lambda options: LinkJob.of(options, stored.options).run([args.a, args.b], connect),
            at_once=False,
        )
    if args.format == "csv":
        tell(result.headline)
        show(result.table(), "csv")
        tell(*result.limits, CAUTION)
    else:
        print(result.to_json() if args.format == "json" else result)
    tell(*taken, *result.notes)
