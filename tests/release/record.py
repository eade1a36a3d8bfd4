"""Record what a release offers and stores. Run it on the release itself, never on later code:

git worktree add ../released COMMIT
PYTHONPATH=../released python tests/release/record.py tests/release/COMMIT
"""

import argparse
import dataclasses
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import neo4j_netdet as nd

JOB_FILE = """\
version = 1

[projections.calls]
label = "Phone"
key = "number"
type = "CALLED"
time = "at"

[[jobs]]
name = "nightly"
projection = "calls"
cues = [{ node = "p1", time = "2023-11-20T00:00Z", probability = 0.8 }, "p2"]
cleared = ["p7"]
last = "100y"
leads = 10
write = "nightly"
labels = true
output = "nightly.csv"
report = "nightly.html"
schedule = "0 5 * * *"
schedule_zone = "Europe/Paris"

[[jobs]]
detector = "communities"
projection = "calls"
write = "groups"

[[jobs]]
projection = "calls"
cues = ["p1"]
profile = "profile.json"
leads = 10
write = "learnt"

[[jobs]]
detector = "trace"
projection = "calls"
weight = "sum"
cues = ["p2"]
backward = true
write = "origins"
"""
SHAPE = {"label": "Phone", "key": "number", "type": "CALLED", "time": "at"}
PAID = SHAPE | {"weight": "sum"}
PAST_CASES = {f"p{number}": "ring" for number in range(1, 7)}


def parameters(function):
    """Each named parameter: its name, whether it may be given by position, and whether it may be left out."""
    return [
        [found.name, found.kind is found.POSITIONAL_OR_KEYWORD, found.default is not found.empty]
        for found in inspect.signature(function).parameters.values()
        if found.kind in (found.POSITIONAL_OR_KEYWORD, found.KEYWORD_ONLY) and found.name != "self"
    ]


def public(owner):
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    return sorted({name for name in [*dir(owner), *fields] if not name.startswith("_")})


def flags(parser):
    """Each command's flags and arguments, with how many values each takes."""
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return {
        name: {
            spelling: action.nargs for action in command._actions for spelling in action.option_strings or [action.dest]
        }
        for name, command in commands.choices.items()
    }


def interface():
    from neo4j_netdet.cli.main import build
    from neo4j_netdet.jobs.options import OPTIONS

    calls, members = {}, {}
    for name in nd.__all__:
        found = getattr(nd, name)
        if inspect.ismodule(found):
            own = [key for key in public(found) if getattr(getattr(found, key), "__module__", "") == found.__name__]
            calls |= {f"{name}.{key}": parameters(getattr(found, key)) for key in own}
        elif inspect.isclass(found) and not issubclass(found, Exception):
            members[name] = public(found)
            methods = [key for key in public(found) if callable(getattr(found, key, None))]
            calls |= {name: parameters(found)} | {f"{name}.{key}": parameters(getattr(found, key)) for key in methods}
        elif inspect.isfunction(found):
            calls[name] = parameters(found)
    options = {
        name: {"kind": option.kind, "detectors": option.detectors.split(), "request": not option.trusted}
        for name, option in OPTIONS.items()
    }
    return {"names": nd.__all__, "calls": calls, "members": members, "flags": flags(build()), "options": options}


def calls():
    """A ring of six that meets twice, among 40 phones."""
    rng = np.random.default_rng(0)
    noise = np.c_[rng.integers(0, 40, (90, 2)), rng.integers(0, 30 * 86400, 90)]
    ring = [(a, b, day * 86400 + 60 * (a + b)) for a in range(1, 7) for b in range(1, a) for day in (5, 19)]
    source, target, time = np.r_[noise, ring].T
    names = np.char.add("p", np.arange(40).astype(str))
    return pd.DataFrame({"source": names[source], "target": names[target], "time": 1_700_000_000 + time})


def payments():
    """The same calls, each with an amount."""
    frame = calls()
    return frame.assign(weight=10.0 + frame["time"] % 90)


def procedures(db):
    listed = "SHOW PROCEDURES YIELD * WHERE name STARTS WITH 'netdet.' RETURN * ORDER BY name"
    return {
        row["name"]: {
            "mode": row["mode"],
            "arguments": [[argument["name"], argument["type"]] for argument in row["argumentDescription"]],
            "yields": [[column["name"], column["type"]] for column in row["returnDescription"]],
        }
        for row in db.driver.execute_query(listed).records
    }


def portable(properties):
    """Temporal values are set apart, as text. The worker's name is that of the machine that recorded this."""
    times = {name: value.iso_format() for name, value in properties.items() if hasattr(value, "iso_format")}
    plain = {name: "host:1" if name == "worker" else value for name, value in properties.items() if name not in times}
    return {"properties": plain, "times": times}


def graph(db):
    nodes = db.driver.execute_query("MATCH (n) RETURN n ORDER BY elementId(n)").records
    place = {row["n"].element_id: number for number, row in enumerate(nodes)}
    links = db.driver.execute_query("MATCH (a)-[r]->(b) RETURN elementId(a), elementId(b), r").records
    return {
        "nodes": [{"labels": sorted(row["n"].labels), **portable(dict(row["n"]))} for row in nodes],
        "links": [{"ends": [place[a], place[b]], "type": r.type, **portable(dict(r))} for a, b, r in links],
    }


def store(folder, home):
    def netdet(*words):
        command = [sys.executable, "-m", "neo4j_netdet", *map(str, words)]
        return subprocess.run(command, check=True, capture_output=True, text=True, cwd=home).stdout

    def ask(**request):
        db.driver.execute_query("CREATE (q:NetdetRequest) SET q = $request", request=request)

    (home / "job.toml").write_text(JOB_FILE)
    netdet("sandbox", "start")
    try:
        with nd.connect() as db:
            dump(interface() | {"procedures": procedures(db)}, folder / "interface.json")
            tracks = nd.Tracks.from_frame(payments(), weight="weight")
            holders = pd.DataFrame({"holder": "Subscriber " + tracks.ids}, tracks.ids)
            db.load(tracks, nd.Relationships(**PAID), holders)
            result = db.sttp(nd.Relationships(**SHAPE), ["p1"], cleared=["p30"], show="holder")
            db.write(result, "case", labels=True)
            trace = db.trace(nd.Relationships(**PAID), ["p1"], cleared=["p3"], stop=["p4"])
            db.write(trace, "theft", labels=True)
            db.learn(nd.Relationships(**SHAPE), PAST_CASES).save(home / "profile.json")
            netdet("run", "job.toml")
            ask(**SHAPE, cues=["p2"], top=5, write="asked", note="finished")
            ask(detector="explain", run="case", node="p3", note="explained")
            netdet("worker", "--once")
            ask(run="case", cleared=["p4"], write="again", labels=True, note="waiting")
            dump(graph(db), folder / "graph.json")
            (folder / "scripts.cypher").write_text(netdet("cypher", "case", "--other", "asked"))
            dump(result_parts(result, trace), folder / "result.json")
    finally:
        netdet("sandbox", "stop")
    netdet("plugin", "install", folder)
    for name in ("job.toml", "sandbox.json", "profile.json"):
        shutil.copyfile(home / name, folder / name)


def result_parts(result, trace):
    """The names of the columns and keys that a program may read."""
    why = result.explain(result.leads["id"].iloc[0])
    trail = trace.explain(trace.leads["id"].iloc[0])
    return {
        "columns": [name for name in result.nodes if name != "holder"],
        "summary": list(result.summary),
        "explanation": list(why.to_dict()),
        "factors": list(why.factors),
        "trace columns": list(trace.nodes),
        "trace summary": list(trace.summary),
        "trail": list(trail.to_dict()),
    }


def dump(value, path):
    """JSON with a line for each entry of the top two levels."""
    lines = []
    for name, part in value.items():
        if isinstance(part, dict):
            entries = [f"{json.dumps(key)}: {json.dumps(item)}" for key, item in part.items()]
        else:
            entries = [json.dumps(item) for item in part]
        opening, closing = "{}" if isinstance(part, dict) else "[]"
        lines.append(f'"{name}": {opening}\n  ' + ",\n  ".join(entries) + f"\n{closing}")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        for variable in [name for name in os.environ if name.startswith("NEO4J_")]:
            del os.environ[variable]
        os.environ["NETDET_HOME"] = scratch
        store(target, Path(scratch))
