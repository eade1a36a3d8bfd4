"""netdet runs."""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..console import database, tell


def add_flags(parser: ArgumentParser) -> None:
    flags.add_format(parser)
    flags.add_connection(parser)


def run(args: Namespace) -> None:
    """List the stored runs, and say what an unfinished one, or one with no group, means."""
    from ..tables import show

    with database(args) as connect:
        table = connect().runs()
    if args.format == "table":
        started = table["startedAt"].astype(str).str[:19].str.replace("T", " ")
        table = table.drop(columns="id").assign(startedAt=started)
        table = table.rename(columns={"tracks": "dealings"}).replace({"detector": {"sttp": "leads"}})
        table["group"] = table.pop("groupStandsOut").map({True: "stands out", False: "none stands out"})
    show(table, args.format)
    if "group" in table and (table["group"] == "none stands out").any():
        tell("That no group stands out is not an all-clear: the run's leads are still ranked.")
    if table.empty:
        tell("There are no stored runs. Add --write NAME to a detector to store one.")
    if (table["status"] != "done").any():
        tell("An unfinished run is being written, or was cut short: run it again, or clear it.")
