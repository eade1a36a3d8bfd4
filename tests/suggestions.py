"""Run what `netdet inspect` prints."""

import json
import shlex


def commands(out, name):
    return [shlex.split(line)[1:] for line in out.splitlines() if line.startswith(f"  netdet {name} ")]


def held(netdet, out, cue):
    """Who holds the cue's money, by the first trace. Every command must run as it is printed."""
    for words in commands(out, "trace") + commands(out, "leads"):
        netdet(*words)
    rows = json.loads(netdet(*commands(out, "trace")[0][:-1], cue, "--least", 0, "--format", "json")[0])
    return {row["id"]: round(row["held"], 2) for row in rows if row["held"]}
