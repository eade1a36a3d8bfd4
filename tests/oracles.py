"""Two slow, obvious ways to get threat, which share no code with the product."""

import numpy as np


def both_ways(frame):
    for row in frame.itertuples():
        arrival, weight = getattr(row, "arrival", row.time), getattr(row, "weight", 1)
        yield row.source, row.time, row.target, arrival, weight
        yield row.target, arrival, row.source, row.time, weight


def on_grid(frame, cues, timescale, damping, grid):
    """The paper's system on integer times 0 to grid - 1. Returns each node's curve. `timescale` maps node to tau."""
    nodes = sorted({*frame["source"], *frame["target"]})
    block = {node: slice(i * grid, (i + 1) * grid) for i, node in enumerate(nodes)}
    times, size = np.arange(grid), len(nodes) * grid
    adjacency, degree = np.zeros((size, size)), np.zeros(size)
    for here, when, there, then, weight in both_ways(frame):
        adjacency[block[here], block[there].start + then] += weight * np.exp(-abs(times - when) / timescale[here])
        degree[block[here]] += weight
    laplacian = np.eye(size) - damping * adjacency / degree[:, None]
    theta, cued = np.zeros(size), np.zeros(size, bool)
    for cue in cues:
        fading = 1 if cue.time is None else np.exp(-abs(times - cue.time) / timescale[cue.node])
        theta[block[cue.node]] = np.maximum(theta[block[cue.node]], cue.probability * fading)
        cued[block[cue.node]] = True
    theta[~cued] = np.linalg.solve(laplacian[~cued][:, ~cued], -laplacian[~cued][:, cued] @ theta[cued])
    return {node: theta[block[node]] for node in nodes}


def by_walking(frame, cue, timescale, damping, node, time, walks):
    """The share of random walks from (node, time) that reach the cue before they die."""
    rng, tracks, reached = np.random.default_rng(0), {}, 0
    for here, *rest in both_ways(frame):
        tracks.setdefault(here, []).append(rest)
    running = {here: np.cumsum([track[3] for track in own]) for here, own in tracks.items()}
    for _ in range(walks):
        here, now = node, time
        while here != cue:
            when, there, then, _ = tracks[here][running[here].searchsorted(rng.random() * running[here][-1])]
            if rng.random() > damping * np.exp(-abs(now - when) / timescale):
                break
            here, now = there, then
        reached += here == cue
    return reached / walks
