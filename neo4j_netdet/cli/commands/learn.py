"""netdet learn."""

from argparse import ArgumentParser, Namespace

from ...drafts import check_writable
from ...model.errors import InputError
from .. import flags
from ..console import connection, tell


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("--cases", metavar="FILE", help="closed cases: a table with the columns id and case")
    parser.add_argument("--case-property", metavar="NAME", help="or the node property that holds each member's case")
    parser.add_argument("--closed-cases", action="store_true", help="or the cases closed with 'netdet case close'")
    parser.add_argument("--output", required=True, metavar="FILE", help="where to save the profile, as JSON")
    flags.add_groups(parser, ("shape", "database", "file", "time"), "communities")
    flags.add_options(parser, "exclude", "max_tracks")


def run(args: Namespace) -> None:
    """Read the tracks and the closed cases, learn a profile, and save it."""
    from ...casework.overview import closed_groups
    from ...evaluation.learning import learn
    from ...jobs.job import Job
    from ...jobs.labelled import read_labelled
    from ...jobs.running import read

    options = flags.job_options(args)
    ways = [args.cases, args.case_property, args.closed_cases]
    if sum(map(bool, ways)) != 1 or (args.case_property and "file" in options):
        raise InputError(
            "Say who was in each past case: --cases FILE (columns id and case), "
            "or for Neo4j --closed-cases or --case-property NAME."
        )
    check_writable(args.output, args.cases, *options.get("file", ()))
    job = Job.of(options | {"detector": "communities"})
    with connection(args) as connect:
        if args.closed_cases:
            groups = closed_groups(connect(), job.node_keys)
            tracks = read(job, connect)
        else:
            tracks, groups = read_labelled(job, connect, args.cases, args.case_property)
    tell(*tracks.notes)
    profile = learn(tracks, groups)
    profile.save(args.output)
    print("\n".join(profile.notes))
    print(
        f"Saved {args.output}. Give it to 'netdet leads' as --profile. "
        f"It inherits any bias in how these cases were found."
    )
