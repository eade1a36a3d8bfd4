"""How many of a group an investigator finds, from one cue, for the leads that they check."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd

import neo4j_netdet as nd

from .accuracy import labelled_set, markdown, pageranks

TRIALS = 6
ROUNDS = 8
MOST_A_ROUND = 5
EFFORT = 1.5  # checks, for each member to be found
FLOOR = 0.05  # a share below this counts as this in a ratio

Scorer = Callable[[list[int], list[int]], np.ndarray]  # from the group so far and the cleared, a score for each node


def share_found(truth: np.ndarray, cue: int, scorer: Scorer) -> float:
    """Of the members that so many checks could have found. Each round checks the best leads that have no verdict."""
    hidden = int(truth.sum()) - 1
    checks = min(MOST_A_ROUND, ceil(EFFORT * hidden / ROUNDS))
    shuffled = np.random.default_rng(cue).permutation(len(truth))  # breaks ties
    group = [cue]
    cleared: list[int] = []
    for _ in range(ROUNDS):
        unchecked = shuffled[~np.isin(shuffled, group + cleared)]
        scores = scorer(group, cleared)[unchecked]
        for lead in unchecked[np.argsort(-scores, kind="stable")[:checks]].tolist():
            (group if truth[lead] else cleared).append(lead)
    return (len(group) - 1) / min(hidden, checks * ROUNDS)


def our_scores(tracks: nd.Tracks, group: list[int], cleared: list[int]) -> np.ndarray:
    cues = [nd.Cue(node) for node in tracks.ids[group].tolist()]
    cues += [nd.Cue(node, probability=0) for node in tracks.ids[cleared].tolist()]
    return nd.sttp(tracks, cues).nodes["score"].sort_index().to_numpy()


def trials(folder: Path) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng(2)
    tracks, group, names = labelled_set(folder, rng)
    peers = pageranks(tracks)
    for trial in range(TRIALS):
        truth = (group == names[trial % len(names)]).to_numpy(bool)
        cue = int(rng.choice(np.flatnonzero(truth)))
        first = our_scores(tracks, [cue], [])
        scorers: dict[str, Scorer] = {"ours": partial(our_scores, tracks), "first list": lambda *_, first=first: first}
        scorers |= {name: lambda known, _, peer=peer: peer(known) for name, peer in peers.items()}
        yield {"set": folder.name} | {name: share_found(truth, cue, scorer) for name, scorer in scorers.items()}


def run(data: Path | None) -> None:
    if not data:
        print("This needs --data.")
        return
    folders = [path.parent for kind in ("labelled", "logged") for path in sorted(data.glob(f"{kind}/*/tracks.csv"))]
    with warnings.catch_warnings(action="ignore", category=nd.NetdetWarning):
        means = pd.DataFrame(row for folder in folders for row in trials(folder)).groupby("set").mean()
    table = means[["ours", "first list"]].copy()
    table["plain PageRank"] = means["peer counts"]
    table["best PageRank"] = means.filter(like="peer").max(axis=1)
    logs = np.log(table.clip(lower=FLOOR))
    table.loc["**ours over each**"] = np.exp(logs["ours"].mean() - logs.mean())
    markdown(table)
