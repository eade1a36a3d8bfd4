"""Seeded inputs, and small helpers for the database tests."""

import time
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

import neo4j_netdet as nd

CALLS = nd.Relationships("CALLED", label="Phone", key="number", time="at")
PAID = nd.Relationships("PAID", label="Phone", key="number", time="at", weight="sum")
FLAGS = ["--label", "Phone", "--key", "number", "--type", "CALLED", "--time", "at"]
START = 1_700_000_000


def awkward(seed, nodes=12, tracks=40):
    """Ties, self-loops, repeated tracks, a hub, weights, arrivals and a second component."""
    rng = np.random.default_rng(seed)
    source, target = rng.integers(0, nodes, (2, tracks))
    source[: tracks // 3] = 1
    source[-1] = target[-1]
    frame = pd.DataFrame({"source": source, "target": target, "time": rng.integers(0, 15, tracks)})
    frame["arrival"], frame["weight"] = frame["time"] + rng.integers(0, 3, tracks), rng.uniform(0.2, 3, tracks)
    apart = frame[:4].assign(source=[100, 100, 101, 102], target=[101, 102, 102, 103])
    anchor = frame[:2].assign(source=[0, 2], target=[1, 3])
    return pd.concat([frame, frame[:3], apart, anchor], ignore_index=True)


def calls(tracks=600, seed=0):
    """Heavy-tailed calls over 30 days, with text keys."""
    rng = np.random.default_rng(seed)
    weight = np.arange(1, tracks // 5 + 1) ** (-1 / 1.5)
    source, target = np.char.add("p", rng.choice(len(weight), (2, tracks), p=weight / weight.sum()).astype(str))
    when = pd.to_datetime(START + rng.integers(0, 30 * 86400, tracks), unit="s", utc=True)
    return pd.DataFrame({"source": source, "target": target, "time": when, "weight": rng.uniform(0.5, 5, tracks)})


def of_edges(*edges):
    return nd.Tracks.from_frame(pd.DataFrame(edges, columns=["source", "target", "time"][: len(edges[0])]))


def of_graph(graph):
    return of_edges(*nx.convert_node_labels_to_integers(graph).edges)


def cypher(db, query, **parameters):
    return [tuple(row) for row in db.driver.execute_query(query, parameters).records]


def loaded(db, tracks=600):
    frame = calls(tracks)
    db.load(nd.Tracks.from_frame(frame), CALLS)
    return frame


def snapshot(db):
    """Everything in the graph, and its schema."""
    return (
        cypher(db, "MATCH (n) RETURN elementId(n) AS id, labels(n), properties(n) ORDER BY id"),
        cypher(db, "MATCH ()-[r]->() RETURN elementId(r) AS id, properties(r) ORDER BY id"),
        cypher(db, "SHOW INDEXES YIELD name RETURN name ORDER BY name"),
    )


def eventually(check, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def no_group(seed, nodes=1500, events=5000, parties=2, burst=0, hours=24):
    """Events among random nodes, perhaps with several parties, in bursts, or within office hours."""
    rng = np.random.default_rng(seed)
    activity = 1 + rng.pareto(2, nodes)
    rows = []
    for present in rng.choice(nodes, (events, parties), p=activity / activity.sum()):
        when = 86400 * rng.integers(30) + rng.integers(3600 * hours)
        for one, other in combinations(dict.fromkeys(present), 2):
            rows += [(one, other, when + 40 * again) for again in range(rng.geometric(1 / (1 + burst)))]
    return pd.DataFrame(rows, columns=["source", "target", "time"])


def rings(count, first_seed=0, **model):
    """Blockmodel graphs side by side, and the name of each ring member's ring."""
    draws = [nd.Blockmodel(**model).draw(first_seed + number) for number in range(count)]
    frames = [
        draw.frame.assign(source=draw.frame["source"] + 1000 * number, target=draw.frame["target"] + 1000 * number)
        for number, draw in enumerate(draws)
    ]
    frame = pd.concat(frames, ignore_index=True).drop(columns="arrival")
    cases = {
        node + 1000 * number: f"ring {number}" for number, draw in enumerate(draws) for node in draw.members.tolist()
    }
    return frame, pd.Series(cases)[lambda named: named.index.isin([*frame["source"], *frame["target"]])]


RING = [f"ring{number}" for number in range(8)]


def with_a_ring(db):
    """Random payments, and among them a ring in which each account pays the next two. Returns the rows."""
    frame = calls(900)
    rows = [
        (RING[place], RING[(place + step) % len(RING)], START + 86400 * 10 + 600 * place, 150.99)
        for place in range(len(RING))
        for step in (1, 2)
    ]
    rows += [(member, f"p{20 + 3 * place}", START + 86400 * place, 2.0) for place, member in enumerate(RING)]
    ring = pd.DataFrame(rows, columns=list(frame))
    frame = pd.concat([frame, ring.assign(time=pd.to_datetime(ring["time"], unit="s", utc=True))], ignore_index=True)
    db.load(nd.Tracks.from_frame(frame, weight="weight"), PAID)
    return frame
