"""netdet runs | clear | cypher."""

from argparse import Namespace

from ..database.runs import find_run, unknown_run
from ..database.scripts import Scripts, templates
from ..model.errors import require
from ..model.notes import plural
from .console import database, show, tell


def runs(args: Namespace) -> None:
    with database(args) as connect:
        table = connect().runs()
    if args.format == "table":
        table = table.drop(columns="id").assign(
            startedAt=table["startedAt"].astype("str").str[:19].str.replace("T", " ")
        )
    show(table, args.format)
    tell(["There are no stored runs. Add --write NAME to a detector to store one."] * table.empty)
    tell(
        ["An unfinished run is being written, or was cut short: run it again, or clear it."]
        * bool((table["status"] != "done").any())
    )


def clear(args: Namespace) -> None:
    with database(args) as connect:
        print(f"Removed {args.name!r} from {plural(connect().clear(args.name), 'node')}.")


def cypher(args: Namespace) -> None:
    words, known = [args.run] * bool(args.run) + args.words, templates()
    require(len(words) <= 2, "The arguments", "a run and at most one script", words)
    if not words or (len(words) == 1 and not args.run and words[0] in known):
        tell(["These take parameters (:param in the Browser). 'netdet cypher RUN' prints them filled in."])
        texts = {name: known[name] for name in words or known}
    else:
        with database(args) as connect:
            if not (run := find_run(connect().connection, words[0])):
                raise unknown_run(connect().connection, words[0])
        scripts = Scripts.of(run, suspect=args.suspect, lead=args.lead, other=args.other)
        texts = {name: scripts.text(name) for name in words[1:] or known}
        tell(
            ["Paste one script at a time. Add a script's name to print just that; 'style' prints the GraSS style."]
            * (len(texts) > 1)
        )
    print("\n".join(f"// ---- {name}\n" * (len(texts) > 1) + text for name, text in texts.items()), end="")
