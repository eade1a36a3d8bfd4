"""How good the leads and the memberships are: on labelled data in a folder, and on fresh blockmodel draws."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import neo4j_netdet as nd
from neo4j_netdet.evaluation.contenders import CONTENDERS
from neo4j_netdet.evaluation.trials import UNGROUPED

RANKERS = ("sttp", "sttp-paper", "pagerank", "pagerank-degree")


def markdown(table: pd.DataFrame) -> None:
    table = table.reset_index()
    rows = [
        list(table),
        ["---"] * table.shape[1],
        *([f"{v:.3f}" if isinstance(v, float) else str(v) for v in row] for row in table.to_numpy()),
    ]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n", flush=True)


def labelled(folder: Path) -> list[dict[str, Any]]:
    """24 trials with one cue, and 24 with four or a tenth of the group. Groups over 100 get 6, with several cues."""
    frame = pd.read_csv(folder / "tracks.csv").query("source != target")
    tracks = nd.Tracks.from_frame(frame, arrival="arrival" if "arrival" in frame else None)
    group = pd.read_csv(folder / "labels.csv").set_index("id")["group"].reindex(tracks.ids)
    sizes = group[~group.isin(UNGROUPED)].value_counts().sort_index()
    names, rng, rows = sizes.index[(sizes >= 5) & (sizes < len(group) / 3)], np.random.default_rng(1), []
    for trial in range(24):
        truth = (group == names[trial % len(names)]).to_numpy(bool)
        size = int(truth.sum())
        counts = {"one": 1} if size <= 100 else {}
        counts |= {"several": min(max(4, size // 10), size - 2)} if size <= 100 or trial < 6 else {}
        for kind, count in counts.items():
            given = np.sort(rng.choice(np.flatnonzero(truth), count, replace=False))
            cues, rest = [nd.Cue(node) for node in tracks.ids[given]], np.delete(np.arange(len(truth)), given)
            row = {
                name: nd.roc(truth[rest], CONTENDERS[name](tracks, cues)[rest]).average_precision for name in RANKERS
            }
            named = truth[nd.sttp(tracks, cues).leads.query("member").index]
            row |= {"precision": named.mean(), "recall": named.sum() / (size - count)}
            rows.append({"cues": kind, "set": folder.name} | row)
    return rows


def run(data: Path | None) -> None:
    if data:
        table = pd.DataFrame(
            [row for path in sorted(data.glob("labelled/*/tracks.csv")) for row in labelled(path.parent)]
        )
        table = table.groupby(["cues", "set"]).mean()
        for kind in ("one", "several"):
            table.loc[(kind, "~all"), :] = table.loc[kind].mean()
        table = table.sort_index().rename(index={"~all": "**mean**"})
        markdown(table[list(RANKERS)].assign(ratio=table["sttp"] / table[["pagerank", "pagerank-degree"]].max(axis=1)))
        markdown(table.drop(columns=list(RANKERS)))
        static = {
            path.stem: nd.communities(nd.read_file(path)).modularity for path in sorted(data.glob("static/*.csv"))
        }
        markdown(pd.Series(static, name="modularity").rename_axis("graph").to_frame())
    rows = []
    for meetings in (1.5, 20):
        for draw in (nd.Blockmodel(meetings=meetings).draw(seed) for seed in range(5000, 5200)):
            for rate in (0.01, 0.05, 0.1) if draw.cue else ():
                flagged = (
                    nd.sttp(draw.tracks, [draw.cue], false_alarm_rate=rate)
                    .leads.query("member")["id"]
                    .isin(draw.members)
                )
                reached = {
                    "false alarms": (~flagged).sum() / (256 - len(draw.members)),
                    "detected": flagged.sum() / (len(draw.members) - 1),
                }
                rows.append({"meetings": f"{meetings:g}", "asked": f"{rate:.0%}"} | reached)
    markdown(pd.DataFrame(rows).groupby(["meetings", "asked"], sort=False).mean())
