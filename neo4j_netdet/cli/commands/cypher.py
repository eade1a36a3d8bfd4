"""netdet cypher."""

from argparse import ArgumentParser, Namespace

from ...jobs.options import OPTIONS
from ...model.errors import require
from .. import flags
from ..console import database, tell


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [RUN] [SCRIPT] [options]"
    flags.add_connection(parser)
    parser.add_argument(
        "words",
        nargs="*",
        metavar="[RUN] [SCRIPT]",
        help="a stored run, and a script such as leads, draw, why or style",
    )
    parser.add_argument("--run", metavar="NAME", help="the run, as a flag")
    parser.add_argument("--suspect", help="the node to mark as a cue")
    parser.add_argument("--lead", help="the node to explain, clear or restore")
    parser.add_argument("--other", help="the run to compare with")


def request_options(detector: str) -> list[str]:
    """The options that a request may set for a detector."""
    return [name for name, option in OPTIONS.items() if not option.trusted and detector in option.detectors.split()]


def run(args: Namespace) -> None:
    """Print the scripts as they are shipped, or filled in for a stored run, or that run's style."""
    from ...browser.scripts import Scripts, templates
    from ...browser.style import stored_style
    from ...database.store.runs import require_run

    words = [args.run, *args.words] if args.run else args.words
    known = templates()
    require(len(words) <= 2, "The arguments", "a run and at most one script", words)
    if not words or (len(words) == 1 and not args.run and words[0] in known):
        tell("These take parameters (:param in the Browser). 'netdet cypher RUN' prints them filled in.")
        texts = {name: known[name] for name in words or known}
    else:
        with database(args) as connect:
            stored = require_run(connect().connection, words[0])
            if words[1:] == ["style"]:
                print(stored_style(connect().connection, stored), end="")
                return
            scripts = Scripts(connect().connection, stored, request_options, args.suspect, args.lead, args.other)
            texts = {name: scripts.text(name) for name in words[1:] or known}
        if len(texts) > 1:
            tell("Paste one script at a time. Add a script's name to print just that; 'style' prints the GraSS style.")
    if len(texts) > 1:
        texts = {name: f"// ---- {name}\n{text}" for name, text in texts.items()}
    print("\n".join(texts.values()), end="")
