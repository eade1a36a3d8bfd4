"""How a run was made, in words: its data, its window, and the job that repeats it."""

import json
from pathlib import Path

from ..model.values import Record, as_list
from . import words


def data_in_words(job: Record) -> str:
    """Where a run's tracks came from. Empty if they came from Python."""
    if "file" in job:
        files = [Path(file).name for file in as_list(job["file"])]
        return words.listing(files[:5], len(files)) + _rows_in_words(job)
    if "query" in job:
        return "A Cypher query on Neo4j"
    shapes = [shape for shape in job.get("sources", [job]) if "label" in shape]
    if not shapes:
        return ""
    return "; ".join(map(_shape_in_words, shapes)) + ", in Neo4j"


def _shape_in_words(shape: Record) -> str:
    what = f"{shape['event']} events" if "event" in shape else f"{shape['type']} relationships"
    labels = dict.fromkeys([*as_list(shape["label"]), *as_list(shape.get("target_label"))])
    return f"{what} among {words.listing(list(labels))} nodes{_rows_in_words(shape)}"


def _rows_in_words(options: Record) -> str:
    """Where the amounts are, and which rows were kept."""
    amounts = [str(name) for option in ("weight", "debit", "credit") for name in as_list(options.get(option))]
    text = f", with amounts from {words.listing(amounts)}" if amounts else ""
    conditions = as_list(options.get("where"))
    return f"{text}, where {' and '.join(conditions)}" if conditions else text


def window_in_words(case: Record) -> str:
    """The time window that was asked for, and the span of the tracks within it."""
    edges = [
        f"{word} {case['job'][name]}" for name, word in (("since", "from"), ("until", "before")) if name in case["job"]
    ]
    limits = f"Limited to dealings {' and '.join(edges)}." if edges else "Not limited."
    if not case["span"]:
        return limits
    return (
        f"{limits} The dealings {'read' if case.get('local') else 'used'} run from "
        f"{case['span'][0]} to {case['span'][1]}."
    )


def job_file(job: Record) -> str:
    """The text of a job file with these options."""
    return "\n".join(f"{name} = {toml(value)}" for name, value in job.items())


def toml(value: object) -> str:
    """A plain value as a job file holds it."""
    if isinstance(value, dict):
        entries = [f"{toml(name)} = {toml(item)}" for name, item in value.items() if item is not None]
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
