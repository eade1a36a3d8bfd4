"""A program written against the first release keeps working. record.py made the lists, on that release."""

import json
from functools import reduce
from pathlib import Path

import pytest

import neo4j_netdet as nd
from neo4j_netdet.cli.main import build
from neo4j_netdet.jobs.options import OPTIONS
from tests.release import record

FOLDER = Path(__file__).parent / "format1"
RELEASED = json.loads((FOLDER / "interface.json").read_text())


def test_public_names_and_their_members():
    assert set(RELEASED["names"]) <= set(nd.__all__) and all(getattr(nd, name) for name in RELEASED["names"])
    for name, members in RELEASED["members"].items():
        assert set(members) <= set(record.public(getattr(nd, name))), name
    assert issubclass(nd.InputError, ValueError) and issubclass(nd.NetdetWarning, UserWarning)
    assert issubclass(nd.InputError, nd.NetdetError) and issubclass(nd.DatabaseError, nd.NetdetError)


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_arguments_keep_their_names_places_and_defaults(name):
    function, released = reduce(getattr, name.split("."), nd), RELEASED["calls"][name]
    now = record.parameters(function)
    by_position = [word for word, positional, _ in released if positional]
    assert [word for word, positional, _ in now if positional][: len(by_position)] == by_position
    assert {word for word, *_ in released} <= {word for word, *_ in now}
    required = {word for word, _, optional in released if not optional}
    assert {word for word, _, optional in now if not optional} <= required


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    now = record.flags(build())[command]
    released = RELEASED["flags"][command]
    named = {flag: values for flag, values in released.items() if flag.startswith("-")}
    assert {flag: now.get(flag, "gone") for flag in named} == named
    before, after = ([values for flag, values in listed.items() if flag[0] != "-"] for listed in (released, now))
    assert len(after) == len(before) and all(new in (old, "*") for old, new in zip(before, after, strict=True))


def test_options_of_jobs_and_requests():
    for name, released in RELEASED["options"].items():
        option = OPTIONS[name]
        assert option.kind in (released["kind"], released["kind"] + "s"), name  # one value may become several
        assert set(released["detectors"]) <= set(option.detectors.split()), name
        assert not (released["request"] and option.trusted), name


def test_a_result_keeps_its_columns_summary_and_factor_names():
    released = json.loads((FOLDER / "result.json").read_text())
    result = nd.sttp(nd.Tracks.from_frame(record.calls()), ["p1"])
    why = result.explain(result.leads["id"].iloc[0])
    assert list(result.nodes)[: len(released["columns"])] == released["columns"]
    assert set(released["summary"]) - {"local", "tracks_read"} <= result.summary.keys()
    assert set(released["explanation"]) <= why.to_dict().keys() and set(released["factors"]) <= why.factors.keys()


READING = {"since": 0, "until": "2030-01-01", "untimed": "keep"}
READING |= {"time_format": None, "time_unit": "s", "zone": "UTC", "day_first": True}
SETTINGS = [
    {"timescale": "1d", "damping": 0.8, "degree_power": 0.5, "top": 3, "threshold": 0.01},
    {"prior": {"p2": 2}, "null": {"p3": 2}, "leads": 3, "false_alarm_rate": 0.2},
    {"tolerance": 1e-8, "max_iterations": 500, "leads": 3, "top": None},
]


@pytest.mark.parametrize("settings", SETTINGS)
def test_keyword_options_in_memory(settings, tmp_path):
    record.calls().to_csv(tmp_path / "calls.csv", index=False)
    from_file = nd.read_file(tmp_path / "calls.csv", encoding="utf-8", delimiter=",", decimal=".", **READING)
    for tracks in (nd.Tracks.from_frame(record.calls(), **READING), from_file):
        assert len(nd.sttp(tracks, cues=["p1"], **settings).leads) == 3
        assert len(nd.sttp_many(tracks, {"a": ["p1"]}, workers=1, **settings)) == 4


def test_keyword_options_on_a_database(db):
    shape = nd.Relationships(**record.SHAPE)
    db.load(nd.Tracks.from_frame(record.calls()), shape)
    db.driver.execute_query(
        "MATCH (n:Phone) SET n.w = 2 WITH n WHERE n.number = 'p2' SET n:Suspect "
        "WITH n MATCH (a {number: 'p12'}), (b {number: 'p13'}) SET a:Innocent, b:Switchboard"
    )
    scope = READING | {"hops": 3, "exclude": ["p10"], "exclude_label": "Switchboard", "max_tracks": 10**6}
    scope |= {"cue_label": "Suspect", "cue_query": "RETURN 'p3'", "cleared": ["p11"], "cleared_label": "Innocent"}
    scope |= {"timescale_property": "w", "prior_property": "w", "null_property": "w"}
    assert not {"p13", "p10"} & set(db.read(shape, ["p1"], **scope).ids)
    for settings in SETTINGS:
        assert len(db.sttp(source=shape, cues=["p1"], local=False, **scope, **settings).leads) == 3
    assert set(db.sttp_many(shape, {"a": ["p1"]}, local=False, workers=1, top=2, **scope)["case"]) == {"a"}
    spectral = {"weighted": True, "top": 3, "max_iterations": 500}
    assert len(db.modularity(shape, ["p1"], eigenvector="l1", candidates=5, **spectral, **scope).kept) == 3
    assert len(db.fiedler(shape, ["p1"], normalized=True, **spectral, **scope).kept) == 3
    assert db.communities(shape, ["p1"], resolution=2, weighted=True, **scope).modularity < 1
