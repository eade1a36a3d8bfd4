"""The filled-in scripts keep to all of a run's settings."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import neo4j_netdet as nd
from neo4j_netdet.browser.scripts import templates
from neo4j_netdet.database.names import quote
from neo4j_netdet.worker.worker import Worker
from tests.graphs import calls, cypher, loaded
from tests.ledgers import LAYOUTS, PAID, day, payments

pytestmark = pytest.mark.filterwarnings("ignore:.* has no index")
WINDOW = {"since": day(2), "until": day(12)}


def stored(db, name):
    ((value,),) = cypher(db, "MATCH (run:NetdetRun {name: 'case'}) RETURN run[$name]", name=name)
    return value


def unwrapped(value):
    """A job with each list of one item as that item, which means the same."""
    if isinstance(value, dict):
        return {name: unwrapped(item) for name, item in value.items()}
    if isinstance(value, list):
        return unwrapped(value[0]) if len(value) == 1 else list(map(unwrapped, value))
    return value


def settings(db):
    """The stored job, less its cues and cleared nodes."""
    job = unwrapped(json.loads(stored(db, "job")))
    del job["cues"]
    return job


def serve(db, script, **parameters):
    cypher(db, script, **parameters)
    assert Worker(db).drain() == 1
    assert cypher(db, "MATCH (request:NetdetRequest) WHERE request.status <> 'done' RETURN request.error") == []


@pytest.mark.parametrize(
    "name, detector, options",
    [
        ("arrival", "sttp", {"leads": 12, "show": "name", "timescale": "2d", "damping": 0.7}),
        ("several types", "sttp", {"top": 8, "local": True}),
        ("events", "sttp", {"leads": 12, "hops": 2}),
        ("two labels", "sttp", {"leads": 12, "rank_label": "Account"}),
        ("amounts on legs", "trace", {"backward": True, "hub_size": 50, "least": 0.5, "stop": ["a2"]}),
    ],
)
def test_requests_and_reruns_carry_every_setting(db, netdet, name, detector, options):
    layout = LAYOUTS[name]
    layout.store(db, payments(0))
    first, second, cleared, excluded = map(layout.id_of, ["a4", "a5", "a3", "a1"])

    def run(cues, **more):
        return getattr(db, detector)(layout.source, cues, exclude=[excluded], **WINDOW, **options, **more)

    def script(*words):
        return netdet("cypher", "case", *words)[0]

    def assert_run_is(result):
        assert settings(db) == original
        assert stored(db, "leadIds") == result.leads["id"].tolist()

    db.write(run([first]), "case")
    original = settings(db)

    cypher(db, script("mark-cue", "--suspect", second))
    cypher(db, script("clear-lead", "--lead", cleared))
    serve(db, script("rerun"))
    assert_run_is(run([first, second], cleared=[cleared]))

    expected = run([second], cleared=[cleared])
    request = script("request")
    serve(db, request)
    assert_run_is(expected)

    cypher(db, script("clean-up"))
    cypher(db, "MATCH (n {id: 'a5'}) SET n:CaseSuspect")
    serve(db, request)
    assert_run_is(expected)

    serve(db, script("restore-lead", "--lead", cleared))
    assert_run_is(run([second]))


def test_the_unfilled_request_starts_from_the_run_or_from_its_parameters(db):
    LAYOUTS["zoned"].store(db, payments(0))
    cypher(db, "MATCH (n {id: 'a5'}) SET n:Known")
    parameters = {"name": "case", "cueLabel": "Known", "clearedLabel": "Innocent", **PAID.options()}
    serve(db, templates()["request"], **parameters)
    assert stored(db, "cues") == ["a5"]

    db.write(db.sttp(PAID, ["a4"], leads=7), "case")
    original = settings(db)
    serve(db, templates()["request"], **parameters)
    assert settings(db) == original
    assert stored(db, "cues") == ["a5"]


def test_a_request_after_a_spectral_run_reads_the_same_tracks(db, netdet):
    LAYOUTS["arrival"].store(db, payments(0))
    source = LAYOUTS["arrival"].source
    db.write(db.modularity(source, exclude=["a1"], weighted=True, **WINDOW), "case")
    cypher(db, netdet("cypher", "case", "mark-cue", "--suspect", "a5")[0])
    serve(db, netdet("cypher", "case", "request")[0])
    expected = db.sttp(source, ["a5"], exclude=["a1"], **WINDOW)
    assert unwrapped(json.loads(stored(db, "job"))) == unwrapped(expected.job)


@pytest.mark.filterwarnings("ignore:This data has another shape")
def test_a_request_never_drops_a_shape_or_a_profile(db, netdet):
    layout = LAYOUTS["events and relationships"]
    layout.store(db, payments(0))
    profile = nd.Profile.load(Path(__file__).parents[1] / "release/9676c05/profile.json")
    db.write(db.sttp(layout.source, ["a4"], profile=profile), "case")
    original = settings(db)
    assert "caseChance AS chance" in netdet("cypher", "case", "leads")[0]
    cypher(db, netdet("cypher", "case", "mark-cue", "--suspect", "a5")[0])
    request = netdet("cypher", "case", "request")[0]
    serve(db, request)
    assert settings(db) == original

    db.clear("case")
    cypher(db, request)
    Worker(db).drain()
    assert (
        "no finished run" in cypher(db, "MATCH (request:NetdetRequest {status: 'failed'}) RETURN request.error")[0][0]
    )


def test_the_scripts_of_a_run_from_a_file_say_that_a_request_will_fail(db, netdet, tmp_path):
    loaded(db)
    calls().to_csv(tmp_path / "calls.csv", index=False)
    target = ["--write", "case", "--label", "Phone", "--key", "number"]
    netdet("sttp", "--file", tmp_path / "calls.csv", "--cue", "p9", *target)
    for script in ("request", "explain", "rerun", "restore-lead"):
        assert "// This request will fail: the run read a file" in netdet("cypher", "case", script)[0]
    request = netdet("cypher", "case", "request")[0]
    assert "CASE WHEN" not in request
    cypher(db, request)
    Worker(db).drain()
    assert "read a file" in cypher(db, "MATCH (request:NetdetRequest) RETURN request.error")[0][0]


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_timeline_and_the_drawing_hold_the_runs_tracks(db, netdet, name):
    layout = LAYOUTS[name]
    layout.store(db, payments(0))
    cypher(db, "MATCH (n {id: 'a0'}) SET n:Switchboard")
    scope = {"exclude": layout.id_of("a1"), "exclude_label": "Switchboard", **layout.options}
    result = db.trace(layout.source, layout.id_of("a2"), local=False, **scope, **WINDOW)
    db.write(result, "case")
    timeline, draw = (netdet("cypher", "case", script)[0] for script in ("timeline", "draw"))
    unjudged = name == "text"
    assert ("outside the run's window" in timeline) == ("outside the run's window" in draw) == unjudged
    tracks = (db.read(layout.source, **scope) if unjudged else result.tracks).to_frame()

    def among_the_top(count):
        top = result.nodes["id"][:count]
        rows = tracks[tracks["source"].isin(top) & tracks["target"].isin(top)]
        return [
            (row.source.split(":")[-1], row.target.split(":")[-1], row.weight, row.time) for row in rows.itertuples()
        ]

    records, _, columns = db.driver.execute_query(timeline)
    assert columns[:3] == ["time", "source", "target"]
    assert set(layout.columns) <= set(columns)
    listed = [(row["source"], row["target"], row["amount"]) for row in records]
    expected = among_the_top(10)
    assert Counter(listed) == Counter(track[:3] for track in expected) != Counter()
    if not unjudged:
        time_of = {track[:3]: track[3] for track in expected}
        times = [time_of[track] for track in listed if listed.count(track) == 1]
        assert times == sorted(times)

    drawn = [(path.start_node["id"], path.end_node["id"]) for _, path in cypher(db, draw) if path]
    assert sorted(drawn) == sorted({track[:2] for track in among_the_top(25)})


def test_users_text_stays_text_in_every_script(db, netdet):
    odd = " `'\n// $name /* kept */ \\u0060 ORDER BY time {0} \\1"
    shape = replace(PAID, type="PAID" + odd, time="at" + odd, weight="sum" + odd)
    cypher(
        db,
        f"""
        CREATE (a:Account {{id: 'a'}}), (:Account:{quote(odd)} {{id: $odd}})
        CREATE (a)-[:{quote(shape.type)} {{{quote(shape.time)}: 5, {quote(shape.weight)}: 7}}]->(:Account {{id: 'b'}})
        """,
        odd=odd,
    )
    db.write(db.sttp(shape, ["a"], exclude=[odd], exclude_label=odd, since=5, until=6), "case")
    original = settings(db)
    scripts = {name: netdet("cypher", "case", name)[0] for name in templates()}
    assert cypher(db, scripts["timeline"]) == [(5, "a", "b", 7)]
    assert len(cypher(db, scripts["draw"])) == 2
    db.clear("case")
    cypher(db, scripts["mark-cue"])
    serve(db, scripts["request"])
    assert settings(db) == original


def test_an_id_with_a_label_marks_only_that_labels_node(db, netdet):
    cypher(db, "CREATE (:Account {id: 'x'})-[:PAID {at: 1, sum: 1}]->(shop:Shop {id: 7}), (:Account {id: 7})")
    db.write(db.sttp(replace(PAID, target_label="Shop"), ["x"]), "case")
    cypher(db, netdet("cypher", "case", "clear-lead", "--lead", "Shop:7")[0])
    assert cypher(db, "MATCH (n:CaseInnocent) RETURN n:Shop") == [(True,)]
