"""The commands, by what one wants to do, with what each one's short help shows.

This module is imported for `--help`, so it uses the standard library alone.
"""

from typing import NamedTuple

# The examples run as they are: after the demo, and in the order given.
DEMO = "--label Phone --key number --type CALLED --time at"
SIMULATED = "netdet simulate transfers.csv --laundering"
COLUMNS = "--file --source --target --time --weight"
SHAPE = "--label --key --type"
SOURCE = f"{COLUMNS} {SHAPE}"
SPECTRAL = f"{SOURCE} --write --output --format"


class Command(NamedTuple):
    """A sub-command. Its `file` in commands/ has `add_flags` and `run`."""

    file: str
    summary: str
    examples: list[str]
    common: str = ""  # the flags that most people need, in the order in which to show them


LEADS = f"--cue {SOURCE} --show --leads --last --write --report --output"
TASKS = {
    "Get data in": {
        "demo": Command("demo", "try it: find a simulated ring in a local database", ["netdet demo"], "--worker"),
        "inspect": Command(
            "inspect",
            "look at a file or the database, and suggest commands",
            [SIMULATED, "netdet inspect transfers.csv", "netdet inspect"],
            "--sheet --encoding --delimiter",
        ),
        "load": Command(
            "load",
            "put a file's dealings into Neo4j; safe to repeat",
            [SIMULATED, "netdet load transfers.csv --weight amount --label Account --type PAID"],
            f"--source --target --time --weight {SHAPE} --source-name --target-name --where --reference --keep",
        ),
        "sandbox": Command(
            "sandbox", "start, stop or look at a local Neo4j", ["netdet sandbox start"], "--heap --line"
        ),
    },
    "Find": {
        "leads": Command(
            "detect",
            "rank who else may belong with someone you know of",
            [
                SIMULATED,
                "netdet leads --file transfers.csv --cue AC1132",
                f"netdet leads {DEMO} --cue 555-0100 --write case42",
            ],
            LEADS,
        ),
        "scan": Command(
            "detect",
            "find groups that act together, with no suspect",
            [SIMULATED, "netdet scan --file transfers.csv", f"netdet scan {DEMO} --write nightly"],
            f"{SOURCE} --show --groups --last --write --report --output",
        ),
        "trace": Command(
            "detect",
            "follow money: where it went, or where it came from",
            [SIMULATED, "netdet trace --file transfers.csv --cue AC0405 --report theft.html"],
            f"--cue {SOURCE} --backward --stop --rule --where --explain --ledger --write --report",
        ),
        "link": Command(
            "link",
            "show how two nodes are connected",
            ["netdet link 555-0100 555-1090 --run demo"],
            f"--run {SOURCE} --routes --hops --format",
        ),
    },
    "Work a case": {
        "open": Command(
            "open", "do all of this by clicking, on a local page", ["netdet open demo"], "--no-browser --port"
        ),
        "case": Command(
            "case",
            "confirm or clear leads, and get the next ones",
            ["netdet case show demo", "netdet case confirm demo 555-1073 --note 'At both meetings'"],
            "--note --by --leads --all --format",
        ),
        "group": Command(
            "group",
            "open a scan's group as a case, or dismiss it",
            [f"netdet scan {DEMO} --write nightly", "netdet group list nightly", "netdet group open nightly 1"],
            "--note --case --by --format",
        ),
        "explain": Command(
            "explain", "show why a node ranks where it does", ["netdet explain 555-1221 --run demo"], "--run --format"
        ),
        "report": Command(
            "report",
            "save a stored run as a page, a workbook or GraphML",
            ["netdet report demo --output demo.html"],
            "--output --group",
        ),
        "runs": Command("runs", "list the stored runs", ["netdet runs"], "--format"),
        "clear": Command(
            "clear",
            "remove a stored run from the database",
            [f"netdet leads {DEMO} --cue 555-0100 --write trial", "netdet clear trial"],
            "--discard-verdicts",
        ),
        "cypher": Command(
            "cypher",
            "print queries on a run, for the Neo4j Browser",
            ["netdet cypher demo leads"],
            "--suspect --lead --other",
        ),
    },
    "Run unattended": {
        "run": Command(
            "run",
            "run the jobs in a TOML file",
            [
                SIMULATED,
                """printf '%s\\n' 'file = "transfers.csv"' 'cues = ["AC1132"]' > job.toml""",
                "netdet run job.toml",
            ],
            "--job --dry-run --log",
        ),
        "worker": Command(
            "worker",
            "run jobs on their schedule, and serve calls from Cypher",
            ["netdet worker --once"],
            "--once --check --time-limit --memory-limit --log",
        ),
        "plugin": Command(
            "plugin",
            "install the CALL procedures on your own server",
            ["mkdir -p plugins", "netdet plugin install plugins"],
        ),
    },
    "Research": {
        "sttp": Command(
            "detect",
            "leads, by the method's name: space-time threat propagation",
            [f"netdet sttp {DEMO} --cue 555-0100 --timescale 1h"],
            f"--cue {SOURCE} --timescale --damping --top --profile --cases --write --output",
        ),
        "communities": Command(
            "detect",
            "divide the whole graph into communities",
            [f"netdet communities {DEMO}"],
            f"{SPECTRAL} --resolution",
        ),
        "modularity": Command(
            "detect",
            "find a dense group, whatever the times",
            [f"netdet modularity {DEMO}"],
            f"{SPECTRAL} --cue --eigenvector --top",
        ),
        "fiedler": Command(
            "detect",
            "split the graph where it is most weakly joined",
            [f"netdet fiedler {DEMO}"],
            f"{SPECTRAL} --normalized --top",
        ),
        "learn": Command(
            "learn",
            "learn from past cases how to weigh leads",
            [
                SIMULATED,
                "printf '%s\\n' id,case AC1132,1 AC1190,1 AC0405,1 AC0731,1 > past.csv",
                "netdet learn --file transfers.csv --cases past.csv --output profile.json",
            ],
            f"--output --closed-cases --cases --case-property {SOURCE}",
        ),
        "simulate": Command(
            "simulate",
            "make up dealings with a ring hidden in them",
            [SIMULATED],
            "--laundering --load --nodes --seed --truth",
        ),
        "evaluate": Command(
            "evaluate",
            "measure how well the methods find known groups",
            ["netdet evaluate --trials 10"],
            f"--trials --detector --truth --known --plot {COLUMNS}",
        ),
    },
}
COMMANDS = {name: command for commands in TASKS.values() for name, command in commands.items()}
DETECTOR_OF = {"leads": "sttp"}  # where it is not the command's name
