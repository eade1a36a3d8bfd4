"""Every option of a job, defined once for command-line flags, job files and requests from Cypher.

This module is imported for `--help`, so it uses the standard library alone.
"""

from typing import NamedTuple

DETECTORS = ("sttp", "modularity", "fiedler", "communities", "trace", "scan")
EVERY = " ".join(DETECTORS)


class Option(NamedTuple):
    name: str
    kind: str  # text, texts, ids, count, number, numbers, flag, time, times, length, table or tables
    help: str
    detectors: str = EVERY
    trusted: bool = False  # True if a request from Cypher may not set it
    flag: str = ""  # if it is not the name with dashes


GROUPS = {
    "shape": [
        Option("label", "texts", "in Neo4j: the label of the nodes; repeat for several"),
        Option("key", "texts", "the property that identifies them; one, or one for each label"),
        Option("type", "texts", "the relationship type; repeat for several"),
        Option("target_label", "texts", "the label at the targets, if it differs; repeat for several"),
        Option("target_key", "texts", "the key at the targets, if it differs"),
        Option("event", "text", "the label of nodes that are events, in place of a type"),
        Option("participants", "text", "the type that joins an event to all its participants"),
        Option(
            "source",
            "texts",
            "the column of who sent, repeated for a key of several; or the type from an event's source",
        ),
        Option("target", "texts", "the same for who received"),
        Option(
            "arrows", "flag", "with one type for both, let its arrows give an event's direction (default: detected)"
        ),
        Option("time", "texts", "the time property or column; twice for a date and a time of day"),
        Option("arrival", "text", "the property or column that holds the time at the target"),
        Option("duration", "text", "the same as a length of time, in place of arrival"),
        Option("weight", "texts", "the property or column of amounts; repeat if they are in one of two columns"),
        Option(
            "where", "texts", "keep the rows that meet this, such as status=completed or 'amount>=100'; repeat for more"
        ),
        Option("reference", "text", "the property or column that names each transfer, so that it counts once"),
        Option("asset", "text", "the property or column that names each transfer's currency or token", "trace"),
        Option(
            "negative", "text", "what a negative amount is: size, if the sign says nothing; reverse, if it undoes one"
        ),
    ],
    "database": [
        Option(
            "sources",
            "tables",
            "one more shape, as words such as type=OWNS label=Person key=name",
            trusted=True,
            flag="also",
        ),
        Option("query", "text", "your own Cypher, returning source, target and time", trusted=True),
        Option("parameters", "table", "the query's parameters, as words such as least=100", trusted=True, flag="param"),
        Option("exclude_label", "text", "leave out the nodes with this label"),
        Option("show", "texts", "a node property to show beside each id, such as a name; repeat for several"),
        Option("rank_label", "texts", "rank only the nodes with this label, while others carry threat", "sttp"),
        Option("cue_label", "text", "take the nodes with this label as cues"),
        Option("cue_query", "text", "take cues from this Cypher", trusted=True),
        Option("cleared_label", "text", "clear the nodes with this label", "sttp trace"),
        Option("stop_label", "text", "the nodes with this label keep what they receive, as exchanges do", "trace"),
        Option("opening_property", "text", "the node property that holds each account's opening balance", "trace"),
        Option("timescale_property", "text", "the node property that holds each node's timescale", "sttp"),
        Option("prior_property", "text", "the node property by which to multiply scores", "sttp"),
        Option("null_property", "text", "the node property by which to divide scores", "sttp"),
        Option("local", "flag", "read only the region around the cues (default: when it pays)", "sttp trace"),
    ],
    "file": [
        Option(
            "file",
            "texts",
            "read this file, pattern or folder, not Neo4j; repeat for several; - is standard input",
            trusted=True,
        ),
        Option("encoding", "text", "its encoding (default: detected)", trusted=True),
        Option("delimiter", "text", "its delimiter (default: detected)", trusted=True),
        Option("decimal", "text", "its decimal mark, . or , (default: detected)", trusted=True),
        Option("sheet", "text", "the sheet of a workbook", trusted=True),
        Option("header", "flag", "whether the first row names the columns (default: detected)", trusted=True),
        Option("ids", "text", "which spellings are one id: auto (default), exact or phone", trusted=True),
        Option("region", "text", "with phone ids, the country of numbers that have no code, such as GB", trusted=True),
        Option(
            "split", "text", "what divides a list of recipients, such as ';', or none (default: detected)", trusted=True
        ),
        Option("owner", "text", "whose statement or bill this is, in place of a source column", trusted=True),
        Option("owner_column", "texts", "the column that says whose statement each row is from", trusted=True),
        Option("owner_from_name", "flag", "each file's name says whose statement it is", trusted=True),
        Option("debit", "text", "the column of what the owner paid, in place of weight", trusted=True),
        Option("credit", "text", "the column of what the owner was paid", trusted=True),
        Option(
            "direction", "text", "the column that says in or out; the weight column, to go by its sign", trusted=True
        ),
        Option("outgoing", "texts", "a value of that column that means out (default: detected)", trusted=True),
        Option(
            "mirror_within",
            "length",
            "how far apart two parties' records of one dealing may be (default: 3d, or 2m with no amounts)",
            trusted=True,
        ),
        Option("source_name", "text", "the column of names to show beside the sources' ids", trusted=True),
        Option("target_name", "text", "the same for the targets", trusted=True),
    ],
    "time": [
        Option("since", "time", "keep dealings from this time on"),
        Option("until", "time", "keep dealings before this time"),
        Option("last", "length", "keep dealings of this last stretch, such as 30d"),
        Option("untimed", "text", "drop (default) or keep the rows that have no time"),
        Option("time_format", "text", "how text times are written, such as '%d/%m/%Y %H:%M' (default: detected)"),
        Option(
            "time_unit",
            "text",
            "the unit of numeric times: s, ms, us, ns, m, h, d, w or excel (default: by their size)",
        ),
        Option("zone", "text", "the zone of times that have none, such as Europe/Paris (default: UTC)"),
        Option("day_first", "flag", "whether 01/02/2024 is in February (default: detected)"),
    ],
    "cue": [
        Option(
            "cues", "ids", "who to start from: a suspect, or the origin of the money; repeat for several", flag="cue"
        ),
        Option("cue_times", "times", "when each cue was seen, in the cues' order", "sttp trace", flag="cue-time"),
        Option(
            "cue_probabilities", "numbers", "how sure each cue is, in the cues' order", "sttp", flag="cue-probability"
        ),
        Option("cleared", "ids", "a node known to be innocent, where threat or a trace stops", "sttp trace"),
        Option("exclude", "ids", "a node to leave out with all its dealings"),
        Option("hops", "count", "keep only the nodes within this many steps of a cue"),
        Option("max_tracks", "count", "refuse to read more (default: what half the memory holds)", trusted=True),
    ],
    "case": [Option("to_check", "ids", "a node to search from that is itself only a lead; repeat for several", "sttp")],
    "detector": [
        Option("timescale", "length", "how fast threat fades in time, such as 1h (default: self-tuned)", "sttp"),
        Option("damping", "number", "the share of threat that survives a hop (default: 0.85)", "sttp"),
        Option("degree_power", "number", "multiply scores by degree to this power, from 0 to 1", "sttp"),
        Option(
            "top",
            "count",
            "keep this many leads; for sttp, this also makes them the members",
            "sttp modularity fiedler trace",
        ),
        Option("leads", "count", "keep this many leads", "sttp trace"),
        Option("rule", "text", "haircut (default), fifo, lifo, lowest-balance or marked-first", "trace"),
        Option("compare_rules", "flag", "also give what each account holds under each of the five", "trace"),
        Option(
            "opening",
            "text",
            "a table of opening balances, with the columns id, balance and any asset",
            "trace",
            trusted=True,
        ),
        Option("backward", "flag", "ask where the cues' money came from, not where it went", "trace"),
        Option("least", "number", "the smallest marked amount to follow; 0 for all (default: 0.01% of all)", "trace"),
        Option("stop", "ids", "a node that keeps what it receives, such as an exchange; repeat for several", "trace"),
        Option("hub_size", "count", "stop at a node with more dealings than this (default in Neo4j: 100,000)", "trace"),
        Option("routes", "count", "how many routes to give (default: 3)", "link"),
        Option("budget", "count", "stop reading at this many dealings (default: 200,000)", "link", trusted=True),
        Option("threshold", "number", "members have at least this threat", "sttp"),
        Option("false_alarm_rate", "number", "flag at most this share of the uncued nodes", "sttp"),
        Option("profile", "text", "a profile from 'netdet learn'; each lead then gets a chance", "sttp", trusted=True),
        Option("tolerance", "number", "the solver's relative residual (default: 1e-9)", "sttp", trusted=True),
        Option(
            "max_iterations", "count", "the solver's bound (default: 2000)", "sttp modularity fiedler", trusted=True
        ),
        Option(
            "eigenvector",
            "text",
            "1 for the leading one (default), 2 for the next, or l1 for a small group",
            "modularity",
        ),
        Option("candidates", "count", "how many eigenvectors l1 or the cues choose among", "modularity", trusted=True),
        Option("normalized", "flag", "use the normalised Laplacian", "fiedler"),
        Option("groups", "count", "how many groups to list (default: 50)", "scan"),
        Option("workers", "count", "how many local cores to use (default: all)", "scan", trusted=True),
        Option("scheduler", "text", "run on the Dask cluster at this address", "scan", trusted=True),
        Option("resolution", "number", "higher gives smaller communities (default: 1)", "communities"),
        Option(
            "weighted",
            "flag",
            "count repeated dealings (default: only if there are weights)",
            "modularity fiedler communities",
        ),
    ],
    "output": [
        Option("write", "text", "store the result in Neo4j under this name, to work on it later"),
        Option(
            "labels",
            "flag",
            "also label cues, members and leads, for the Browser (default: as the run that it replaces)",
            "sttp modularity fiedler trace scan",
        ),
        Option("discard_verdicts", "flag", "remove the verdicts of the case that has that name, and start afresh"),
        Option("output", "text", "save the rows as .csv, .tsv, .json, .jsonl, .xlsx or .parquet", trusted=True),
        Option(
            "ledger",
            "text",
            "save every transfer that carried marked money, with its arithmetic",
            "trace",
            trusted=True,
        ),
        Option("report", "text", "save a report, as .html, .graphml or .xlsx", trusted=True),
    ],
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
# A link is no job: it takes the options that say where the tracks are, and gives hops and hub_size its own defaults.
LINK_SOURCE = (
    *(option.name for group in ("shape", "file", "time") for option in GROUPS[group]),
    *("sources", "query", "parameters", "exclude", "exclude_label", "show", "local", "max_tracks"),
)
LINK_SETTINGS = ("routes", "hops", "hub_size", "budget")
