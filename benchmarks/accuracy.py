"""How good the leads and the memberships are: on labelled data in a folder, and on fresh blockmodel draws."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import neo4j_netdet as nd
from neo4j_netdet.model.groups import UNGROUPED

TRIALS = 24


def markdown(table: pd.DataFrame) -> None:
    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.3f}" if isinstance(value, float) else str(value)

    table = table.reset_index()
    rows = [list(table), ["---"] * table.shape[1], *(map(cell, row) for row in table.to_numpy())]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n", flush=True)


def pageranks(tracks: nd.Tracks) -> dict[str, Callable[[Sequence[int]], np.ndarray]]:
    """Personalised, with damping 0.85: on track counts, distinct pairs and weights, each plain and over the degree."""
    size = len(tracks.ids)
    directed = sp.csr_array((np.ones(len(tracks)), (tracks.source, tracks.target)), (size, size))
    graphs = {"counts": directed + directed.T, "pairs": nd.matrices.adjacency(tracks, weighted=False)}
    if tracks.weight is not None:
        graphs["weights"] = nd.matrices.adjacency(tracks)
    peers = {}
    for name, graph in graphs.items():
        peers[f"peer {name}"] = partial(pagerank, graph, False)
        peers[f"peer {name} over degree"] = partial(pagerank, graph, True)
    return peers


def pagerank(graph: sp.csr_array, over_degree: bool, cues: Sequence[int]) -> np.ndarray:
    rank = restart = np.isin(np.arange(graph.shape[0]), cues).astype(float)
    degree = graph.sum(axis=1)
    for _ in range(80):
        rank = restart + 0.85 * (graph @ (rank / degree))
    return rank / degree if over_degree else rank


def labelled_set(folder: Path, rng: np.random.Generator) -> tuple[nd.Tracks, pd.Series, np.ndarray]:
    """The tracks, each node's group, and in random order the groups that are neither tiny nor most of the graph."""
    frame = pd.read_csv(folder / "tracks.csv").query("source != target")
    tracks = nd.Tracks.from_frame(frame, **{role: role for role in frame})
    group = pd.read_csv(folder / "labels.csv").set_index("id")["group"].reindex(tracks.ids)
    sizes = group[~group.isin(UNGROUPED)].value_counts().sort_index()
    return tracks, group, rng.permutation(sizes.index[(sizes >= 5) & (sizes < len(group) / 3)])


def labelled(folder: Path) -> list[dict[str, object]]:
    """Trials with one cue, unless the group is over 500, and with four or a tenth of the group."""
    rng = np.random.default_rng(1)
    tracks, group, names = labelled_set(folder, rng)
    peers = pageranks(tracks)
    rows = []
    # A group is searched for with a profile from the half of the groups that it is not in.
    profiles = [nd.learn(tracks, group[group.isin(names[half::2])]) for half in (1, 0) if len(names) >= 4]
    for trial in range(TRIALS):
        truth = (group == names[trial % len(names)]).to_numpy(bool)
        size = int(truth.sum())
        counts = {"one": 1} if size <= 500 else {}
        for kind, count in (counts | {"several": min(max(4, size // 10), size - 2)}).items():
            cues = rng.choice(np.flatnonzero(truth), count, replace=False)
            result, rest = nd.sttp(tracks, tracks.ids[cues]), np.delete(np.arange(len(truth)), cues)
            scores = {name: peer(cues) for name, peer in peers.items()}
            scores["sttp"] = result.nodes["score"].sort_index().to_numpy()
            if profiles:
                learnt = nd.sttp(tracks, tracks.ids[cues], profile=profiles[trial % len(names) % 2])
                scores["learnt"] = learnt.nodes["score"].sort_index().to_numpy()
            row = {name: nd.roc(truth[rest], score[rest]).average_precision for name, score in scores.items()}
            named = truth[result.leads.query("member").index]
            row |= {"group found": float(len(named) > 0), "recall": named.sum() / (size - count)}
            rows.append({"cues": kind, "set": folder.name, "precision": named.mean() if len(named) else np.nan} | row)
    return rows


def against_pagerank(data: Path) -> pd.DataFrame:
    rows = [row for path in sorted(data.glob("labelled/*/tracks.csv")) for row in labelled(path.parent)]
    means = pd.DataFrame(rows).groupby(["cues", "set"]).mean()
    best = means.filter(like="peer").max(axis=1)
    ratios = {"to best": means["sttp"] / best, "to plain": means["sttp"] / means["peer counts"]}
    ratios["learnt, to best"] = means.get("learnt", np.nan) / best
    table = pd.DataFrame({"ours": means["sttp"]} | ratios).join(means[["group found", "precision", "recall"]])
    for kind, part in table.groupby("cues"):
        table.loc[(kind, "~all"), :] = np.exp(np.log(part[list(ratios)]).mean()).combine_first(part.mean())
    return table.sort_index().rename(index={"~all": "**mean**"})


def run(data: Path | None) -> None:
    if data:
        markdown(against_pagerank(data))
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
