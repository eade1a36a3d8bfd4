"""Two slow, obvious ways to get threat, which share no code with the product."""

from collections import defaultdict
from fractions import Fraction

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


def ledger(rows, origins, stops=(), least=0):
    """The haircut rule in exact fractions, from rows (source, target, time, amount) and each origin's start.

    Returns what each node received and holds. An instant's shares are solved by elimination, and solved again for
    as long as that brings more transfers up to `least`.
    """
    balance, held, received = (defaultdict(Fraction) for _ in range(3))
    for time in sorted({row[2] for row in rows}):
        now = [(a, b, Fraction(amount)) for a, b, when, amount in rows if when == time and a != b]
        for _, b, amount in now:
            balance[b] += amount
        out = {a: sum(amount for sender, _, amount in now if sender == a) for a, _, _ in now}
        followed = []
        while True:
            reached = {b for _, b, _ in followed} | {a for a in out if held[a]}
            free = [a for a in out if a in reached and a not in origins and a not in stops]
            share = {a: Fraction(a in origins and time >= origins[a]) for a in out}
            system = [
                [max(balance[v], out[v]) * (u == v) - sum(x for a, b, x in followed if (a, b) == (u, v)) for u in free]
                + [held[v] + sum(x * share[a] for a, b, x in followed if b == v)]
                for v in free
            ]
            for i in range(len(free)):
                system[i] = [value / system[i][i] for value in system[i]]
                for j in set(range(len(free))) - {i}:
                    system[j] = [
                        value - system[j][i] * pivot for value, pivot in zip(system[j], system[i], strict=True)
                    ]
            share |= {v: row[-1] for v, row in zip(free, system, strict=True)}
            before, followed = followed, [(a, b, x) for a, b, x in now if share[a] and x * share[a] >= least]
            if followed == before:
                break
        for a, b, amount in followed:
            received[b] += amount * share[a]
            held[b] += amount * share[a]
        for a in out:
            held[a] -= 0 if a in origins else out[a] * share[a]
            balance[a] = max(balance[a] - out[a], 0)
    return {node: (float(total), float(held[node])) for node, total in received.items() if node not in origins}


def _marked_spent(rule, parcels, spent):
    """Take `spent` from a list of [size, marked], the oldest first. Returns how much of that was marked."""
    balance, marked = (sum(parcel[place] for parcel in parcels) for place in (0, 1))
    if rule in ("fifo", "lifo"):
        total = 0
        while spent and parcels:
            parcel = parcels.pop(0 if rule == "fifo" else -1)
            taken = min(spent, parcel[0])
            total += parcel[1] * taken / parcel[0]
            spent -= taken
            if taken < parcel[0]:
                rest = [parcel[0] - taken, parcel[1] * (1 - taken / parcel[0])]
                parcels.insert(0 if rule == "fifo" else len(parcels), rest)
        return total
    total = {
        "haircut": spent * marked / max(balance, spent),
        "lowest-balance": min(marked, max(0, spent - (balance - marked))),
        "marked-first": min(marked, spent),
    }[rule]
    parcels[:] = [[balance - spent, marked - total]] * (balance > spent)
    return total


def ledger_of_parcels(rows, origins, rule, opening=(), least=0):
    """Any rule, from rows (source, target, time, amount), with every parcel of every account kept as a fraction.

    An instant is replayed until what it carries stops changing. Returns what each node received and holds.
    """
    piles = defaultdict(list, {node: [[Fraction(size), 0]] for node, size in dict(opening).items() if size})
    received = defaultdict(Fraction)
    for time in sorted({row[2] for row in rows}):
        now = [(a, b, Fraction(amount)) for a, b, when, amount in rows if when == time and a != b]
        carried = [0] * len(now)
        while True:
            after = {node: list(piles[node]) for row in now for node in row[:2]}
            for node, parcels in after.items():
                inflows = [(x, m) for (_, b, x), m in zip(now, carried, strict=True) if b == node]
                parcels += [[sum(x for x, _ in inflows), sum(m for _, m in inflows)]] * bool(inflows)
            spent = {a: sum(x for sender, _, x in now if sender == a) for a, _, _ in now}
            share = {
                a: 1 if a in origins else _marked_spent(rule, after[a], total) / total for a, total in spent.items()
            }
            again = [x * share[a] if x * share[a] >= least else 0 for a, _, x in now]
            again = [
                marked if marked == 0 or marked.denominator < 10**30 else Fraction(float(marked)) for marked in again
            ]
            if all(abs(new - old) <= 1e-13 * new for new, old in zip(again, carried, strict=True)):
                break
            carried = again
        piles.update(after)
        for (_, b, _), marked in zip(now, carried, strict=True):
            received[b] += marked
    held = {node: float(sum(marked for _, marked in parcels)) for node, parcels in piles.items()}
    return {node: (float(total), held[node]) for node, total in received.items() if total and node not in origins}
