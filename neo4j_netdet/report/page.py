"""The HTML report, and a result's look in a notebook. Both hold only the top nodes, so size does not slow them."""

import json
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..detectors.sttp import SttpResult
from ..files.output import replacing
from ..model.notes import CAUTION
from ..model.plain import plain
from ..model.results import Result
from ..model.rows import later
from ..model.times import elapsed, shown

FOLDER = Path(__file__).parent
LEADS, CUES, TICKS = 40, 15, 300


def notebook(result: Result) -> str:
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    table = result.nodes.head(15).to_html(index=False, float_format="{:.3g}".format, na_rep="")
    return f"<p><b>{escape(result.headline)}</b></p>{table}<ul>{notes}</ul><p><i>{CAUTION}</i></p>"


def write_report(result: Result, path: Path) -> None:
    from jinja2 import Environment, FileSystemLoader

    template = Environment(loader=FileSystemLoader(FOLDER), autoescape=True).get_template("report.html")
    sizes = (
        result.nodes["community"].value_counts().sort_index().iloc[:LEADS].to_dict()
        if "community" in result.nodes
        else None
    )
    page = template.render(
        result=result, caution=CAUTION, version=__version__, data=plain(_data(result)), sizes=sizes,
        job="\n".join(f"{name} = {toml(value)}" for name, value in result.job.items()),
    )  # fmt: skip
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")


def toml(value: Any) -> str:
    """A plain value as a job file holds it."""
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{toml(name)} = {toml(item)}" for name, item in value.items() if item is not None) + " }"
        )
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)


def _data(result: Result) -> dict[str, Any]:
    tracks, nodes = result.tracks, result.nodes
    if "community" in nodes:  # the busiest nodes of the largest communities
        degree = np.bincount(np.r_[tracks.source, tracks.target])
        top = (
            nodes[nodes["community"] < 8]
            .assign(busy=lambda rows: -degree[rows.index])
            .sort_values(["community", "busy"])
        )
        top = top.groupby("community").head(8)
    else:
        cues = nodes[nodes["cue"]].iloc[:CUES] if "cue" in nodes else nodes[:0]
        top = pd.concat([cues, result.leads.iloc[:LEADS]]).sort_values("rank")
    place = np.full(len(tracks.ids), -1)
    place[top.index] = np.arange(len(top))
    among = np.flatnonzero((place[tracks.source] >= 0) & (place[tracks.target] >= 0))
    pairs = np.sort([place[tracks.source[among]], place[tracks.target[among]]], axis=0)
    links = pd.DataFrame(pairs.T).value_counts().reset_index().to_numpy().tolist()
    rows = [
        row | {"id": str(row["id"]), "peak_time": shown(row.get("peak_time")), "tier": _tier(row)}
        for row in top.to_dict("records")
    ]
    data = {"nodes": rows, "links": [link for link in links if link[0] != link[1]]}
    if not isinstance(result, SttpResult):
        return data
    for row, node in zip(rows, top["id"], strict=True):
        why = result.explain(node, result.quick_to_solve)
        route = [int(place[tracks.position(step)]) for step in why.path]
        row |= {"why": why.sentences, "tracks": why.table().to_numpy().tolist(), "route": route}
    ends = tracks.ends
    own = ends.time[ends.of_all(top.index.to_numpy())]
    if np.isfinite(own).any() and (span := np.ptp(own[np.isfinite(own)])):
        first, when = own[np.isfinite(own)].min(), elapsed(tracks.time[among], tracks.origin)
        for row, position in zip(rows, top.index, strict=True):
            mine = _thinned(ends.time[ends.of(position)])
            times = np.unique(np.r_[np.linspace(first, first + span, 400), mine])
            inside = _thinned(when[(tracks.source[among] == position) | (tracks.target[among] == position)])
            curve = result.scores.field.curve(position, times)
            row |= {
                "curve": np.c_[(times - first) / span, curve / (curve.max() or 1)].round(4).tolist(),
                "ticks": ((inside - first) / span).round(4).tolist(),
            }
        data["axis"] = [shown(later(tracks.origin, first + span * share)) for share in np.linspace(0, 1, 5)]
    return data


def _thinned(times: np.ndarray) -> np.ndarray:
    times = np.unique(times[np.isfinite(times)])
    return times[:: len(times) // TICKS + 1]


def _tier(row: dict[str, Any]) -> str:
    if "community" in row:
        return f"c{row['community']}"
    if row.get("cue"):
        return "cue" if row["member"] else "cleared"
    return "member" if row["member"] else "lead"
