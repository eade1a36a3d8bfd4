"""netdet explain."""

import shlex
from argparse import ArgumentParser, Namespace

from ...jobs.options import GROUPS
from ...model.errors import InputError
from ...model.notes import unsaid
from .. import flags
from ..console import connection, tell

LEADS = 100  # that are ranked when there is no stored run, unless a flag says otherwise


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s NODE --run NAME [options]"
    flags.add_format(parser, ("text", "json"))
    flags.add_connection(parser)
    parser.add_argument("subject", nargs="?", metavar="NODE", help="the node to explain")
    parser.add_argument("--node", help="the same, as a flag")
    parser.add_argument("--run", metavar="NAME", help="take the source, cues and settings from this stored run")
    flags.add_groups(parser, [group for group in GROUPS if group != "output"], "sttp")


def run(args: Namespace) -> None:
    """Run the detector again, from a stored run or from flags, and print why one node scored."""
    from ...casework.explaining import explain
    from ...database.store.runs import run_to_repeat
    from ...jobs.repeating import StoredJob
    from ..guessing import unused_amounts, with_columns

    node = flags.either("The node", args.subject, args.node)
    if node is None:
        raise InputError("Name the node to explain: netdet explain NODE, with --run NAME or the flags of netdet leads.")
    with connection(args) as connect:
        if args.run:
            stored = StoredJob.of(run_to_repeat(connect(), args.run), trusted=True, same_case=True)
        else:
            stored = StoredJob({"leads": LEADS})
        (why, result), taken = with_columns(
            f"explain {shlex.quote(node)}",
            flags.job_options(args),
            lambda options: explain(stored.job(options), node, connect, args.run),
            at_once=False,
        )
    amounts = None if args.run or result.tracks.weight is not None else unused_amounts(flags.job_options(args))
    if amounts:
        taken.append(
            f"This took no amounts, as sttp does. To explain 'netdet leads', add --weight {shlex.quote(amounts)}."
        )
    print(why.to_json() if args.format == "json" else why)
    tell(*unsaid([*result.warnings, *taken, *result.notes], "" if args.format == "json" else str(why)))
