"""A program written against any release keeps working. record.py made the lists, on each release itself."""

from functools import reduce

import pytest

import neo4j_netdet as nd
from neo4j_netdet.cli.main import build
from neo4j_netdet.jobs.options import OPTIONS
from tests.release import record
from tests.release.releases import RELEASES

INTERFACES = {release.commit: release.json("interface.json") for release in RELEASES}


def each(part):
    """A test case for every entry of one part of every release's interface."""
    cases = [
        pytest.param(name, entry, id=f"{commit}-{name}")
        for commit, interface in INTERFACES.items()
        for name, entry in interface.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


@pytest.mark.parametrize("commit", INTERFACES)
def test_public_names(commit):
    names = INTERFACES[commit]["names"]
    assert set(names) <= set(nd.__all__) and all(getattr(nd, name) for name in names)
    assert issubclass(nd.InputError, ValueError) and issubclass(nd.NetdetWarning, UserWarning)
    assert issubclass(nd.InputError, nd.NetdetError) and issubclass(nd.DatabaseError, nd.NetdetError)


@each("members")
def test_classes_keep_their_members(name, released):
    assert set(released) <= set(record.public(getattr(nd, name)))


@each("calls")
def test_arguments_keep_their_names_places_and_defaults(name, released):
    now = record.parameters(reduce(getattr, name.split("."), nd))
    by_position = [word for word, positional, _ in released if positional]
    assert [word for word, positional, _ in now if positional][: len(by_position)] == by_position
    assert {word for word, *_ in released} <= {word for word, *_ in now}
    required = {word for word, _, optional in released if not optional}
    assert {word for word, _, optional in now if not optional} <= required


@each("flags")
def test_flags(name, released):
    now = record.flags(build())[name]
    named = {flag: values for flag, values in released.items() if flag.startswith("-")}
    assert {flag: now.get(flag, "gone") for flag in named} == named
    before, after = ([values for flag, values in listed.items() if flag[0] != "-"] for listed in (released, now))
    assert len(after) == len(before) and all(new in (old, "*") for old, new in zip(before, after, strict=True))


@pytest.mark.parametrize("commit", INTERFACES)
def test_options_of_jobs_and_requests(commit):
    for name, released in INTERFACES[commit]["options"].items():
        option = OPTIONS[name]
        assert option.kind in (released["kind"], released["kind"] + "s"), name  # one value may become several
        assert set(released["detectors"]) <= set(option.detectors.split()), name
        assert not (released["request"] and option.trusted), name


def test_procedures_keep_their_arguments_and_columns(db):
    now = record.procedures(db)
    released = INTERFACES["9676c05"]["procedures"]
    assert len(released) == 16
    for name, procedure in released.items():
        assert (now[name]["mode"], now[name]["arguments"]) == (procedure["mode"], procedure["arguments"]), name
        assert now[name]["yields"][: len(procedure["yields"])] == procedure["yields"], name


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_results_keep_their_columns_and_keys(release):
    tracks = nd.Tracks.from_frame(record.payments(), weight="weight")
    now = record.result_parts(nd.sttp(tracks, ["p1"]), nd.trace(tracks, ["p1"]))
    for part, names in release.json("result.json").items():
        if part.endswith("columns"):
            assert now[part][: len(names)] == names
        else:
            assert set(names) - {"local", "tracks_read"} <= set(now[part]), part  # those two come from a database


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
