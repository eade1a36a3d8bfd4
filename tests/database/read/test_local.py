import neo4j
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.sttp import local
from tests.graphs import CALLS, START, calls, cypher, loaded, rings

WEIGHED = nd.Relationships("CALLED", label="Phone", key="number", time="at", weight="sum")


def local_and_full(db, source, cues, **options):
    """The results of a local and of a full read. A local read may fall back to a full one, so that is checked."""
    near = db.sttp(source, cues, local=True, **options)
    full = db.sttp(source, cues, local=False, **options)
    assert near.summary["local"]
    assert not full.summary["local"]
    return near, full


def compare(db, source, cues, **options):
    """A local result, checked against a full read at the timescale that it chose."""
    near, full = local_and_full(db, source, cues, top=20, **options)
    assert near.summary["settled"] and len(near.tracks) < len(full.tracks)
    assert len(set(near.leads["id"]) & set(full.leads["id"])) >= 19
    same = nd.sttp(full.tracks, near.cues, timescale=near.summary["timescale"]).nodes.set_index("id")["threat"]
    assert abs(near.nodes.set_index("id")["threat"] - same).max() <= near.error_bound < 0.2
    return near


def test_local_reads_match_full_ones_within_their_bound(db):
    db.load(nd.Tracks.from_frame(calls(30_000), weight="weight"), WEIGHED)
    cypher(db, "MATCH (a)-[r:CALLED]->(b) WHERE r.sum > 4 CREATE (a)<-[:FROM]-(:Text {at: r.at})-[:TO]->(b) DELETE r")
    cypher(
        db,
        "MATCH (a:Phone {number: 'p700'}) CREATE (a)-[:CALLED {at: datetime({epochSeconds: $t}), sum: 1}]->(a)",
        t=START,
    )
    texts = nd.Events("Text", source="FROM", target="TO", label="Phone", key="number", time="at")
    for cue in ("p700", "p900", "p1500"):
        near = compare(db, CALLS, [cue])
        compare(db, CALLS, [cue], timescale="3d")
        compare(db, CALLS, [cue], until=START + 20 * 86400, exclude=["p0"])
        compare(db, WEIGHED, [cue])
        compare(
            db,
            [CALLS, texts],
            [cue, nd.Cue("p800", START + 9 * 86400, 0.5)],
            cleared=[near.leads["id"].iloc[0], "p4000"],
        )
    assert near.explain(near.leads["id"].iloc[10]).path[0] == "p1500"
    with pytest.raises(nd.InputError, match="not among the leads"):
        near.explain("p4000")


def test_local_and_full_reads_name_the_same_members(db):
    frame, cases = rings(5)
    db.load(nd.Tracks.from_frame(frame.assign(sum=1.0 + frame.index % 7), weight="sum"), WEIGHED)
    for source, options in ((CALLS, {}), (WEIGHED, {}), (CALLS, {"until": "2025-01-25"})):
        members_named = 0
        for cue in db.read(CALLS, **options).ids.intersection(cases.index)[::20]:
            near, full = local_and_full(db, source, [cue], leads=100, **options)
            members = set(near.leads.query("member")["id"])
            assert members == set(full.leads.query("member")["id"])
            members_named += len(members)
            assert near.leads["id"].isin(full.leads["id"]).sum() >= 95
            if not options:
                assert near.leads["score"].tolist() == pytest.approx(full.leads["score"].tolist(), rel=1e-6)
        assert members_named > 0


def test_a_region_that_is_the_whole_component_is_exact(db):
    cypher(
        db,
        "CREATE (a:Phone {number: 'a'})-[:CALLED {at: 1}]->(b:Phone {number: "
        "'b'})-[:CALLED {at: 2}]->(b)-[:CALLED {at: 3}]->(:Phone {number: 'c'})",
    )
    near, full = local_and_full(db, CALLS, ["a"])
    assert near.nodes.round(12).equals(full.nodes.round(12)) and near.error_bound < 1e-8


@pytest.mark.parametrize("options", [{}, {"since": 0}])
def test_a_hub_beside_the_cue_is_not_read_and_nothing_scans(db, options, monkeypatch):
    loaded(db)
    cypher(
        db,
        "MATCH (cue:Phone {number: 'p60'}) CREATE (cue)-[:CALLED {at: "
        "datetime({epochSeconds: $t})}]->(hub:Phone {number: 'hub'}) "
        "WITH hub UNWIND range(1, 25000) AS i CREATE (hub)-[:CALLED {at: "
        "datetime({epochSeconds: $t + i})}]->(:Phone {number: 'x' + i})",
        t=START,
    )
    db.write(db.sttp(CALLS, ["p5"], top=10, local=True), "case")
    rows = []

    def profiling(run):
        def profiled(self, query, *arguments, **parameters):
            if query.startswith("SHOW"):
                return run(self, query, *arguments, **parameters)
            result = run(self, "PROFILE " + query, *arguments, **parameters)
            result._buffer_all()  # the profile comes after the rows, which the caller still needs
            rows.append((most_rows(result._obtain_summary().profile), query))
            return result

        return profiled

    for kind in (neo4j.Session, neo4j.Transaction):
        monkeypatch.setattr(kind, "run", profiling(kind.run))
    result = db.sttp(CALLS, ["p60"], top=10, local=True, **options)
    assert db.write(result, "case").replaced == 11
    assert len(result.tracks) <= 601 and result.error_bound < 0.1
    assert max(rows)[0] < 3000, max(rows)


def most_rows(operator):
    return max([operator.get("rows", 0), *map(most_rows, operator.get("children", []))])


def test_local_is_the_default_only_where_it_applies_and_pays(db, monkeypatch):
    loaded(db)
    assert not db.sttp(CALLS, ["p9"], top=5).summary["local"]
    monkeypatch.setattr(local, "COST_PER_LEAD", 1)
    monkeypatch.setattr(local, "COST_PER_PLACE", 0)
    assert db.sttp(CALLS, ["p9"], top=5).summary["local"] and not db.sttp(CALLS, ["p9"]).summary["local"]
    result = db.sttp(CALLS, ["p9"], top=5, damping=1, timescale="1d")
    assert not result.summary["local"] and "damping 1" in result.notes[-1]
