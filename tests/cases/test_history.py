"""The standing that follows from a history, and what counts as new."""

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.cases import news
from neo4j_netdet.cases.history import History
from neo4j_netdet.cases.news import Baseline
from neo4j_netdet.cases.verdict import Author, Party, Verdict

KEYS = {"Phone": "number"}


def history_of(acts):
    author = Author("tester", "Python")
    verdicts = [Verdict(kind, author, Party.of(node, KEYS), number=n) for n, (kind, node) in enumerate(acts, 1)]
    return History(verdicts)


def standing(acts):
    return {party.key: verdict.kind for party, verdict in history_of(acts).standing.items()}


def test_an_undo_takes_back_one_change_of_mind():
    acts = [("confirm", "a"), ("clear", "a"), ("clear", "a"), ("clear", "b")]
    assert standing(acts) == {"a": "clear", "b": "clear"}
    assert standing([*acts, ("undo", "a")]) == {"a": "confirm", "b": "clear"}
    assert standing([*acts, ("undo", "a"), ("undo", "a")]) == {"b": "clear"}


@given(
    st.lists(st.tuples(st.sampled_from(["confirm", "clear", "undo", "note"]), st.sampled_from("abc"))),
    st.sampled_from(["confirm", "clear"]),
)
def test_a_verdict_holds_and_its_undo_restores_what_was(acts, kind):
    before = standing(acts)
    assert standing([*acts, (kind, "a")]) == before | {"a": kind}
    if before.get("a") != kind:
        assert standing([*acts, (kind, "a"), ("undo", "a")]) == before


def test_ids_with_several_labels_go_both_ways():
    keys = {"Bank": "bic", "Bank:EU": "code"}
    for node in ("Bank:a:b", "Bank:EU:7"):
        assert Party.of(node, keys).id_among(keys) == node
    assert Party.of("Bank:EU:7", keys) == ("Bank:EU", "code", "7")


def tracks_of(rows):
    return nd.Tracks.from_frame(pd.DataFrame(rows, columns=["source", "target", "time"]))


def test_a_dealing_is_new_even_if_it_is_loaded_late_or_repeats_one():
    rows = [("cue", "a", 50), ("cue", "b", 60), ("a", "b", 70)]
    baseline = Baseline.of(tracks_of(rows), ["cue"], ["a", "b"])
    assert not baseline.news(tracks_of([*rows[::-1], ("a", "far", 99)]), ["b", "a"])
    found = baseline.news(tracks_of([*rows, ("c", "cue", 10), ("cue", "a", 50)]), ["a", "c", "b"])
    assert (found.leads, found.dealings) == (["c"], 2)
    assert found.latest == ["cue -> a at time 50", "c -> cue at time 10"]


def test_a_busy_member_s_oldest_dealings_are_never_taken_for_new(monkeypatch):
    monkeypatch.setattr(news, "REMEMBERED", 5)
    rows = [("cue", "a", time // 2) for time in range(20)]
    baseline = Baseline.of(tracks_of(rows), ["cue"], ["a"])
    assert len(baseline.fingerprints.split()) <= 5
    assert baseline.news(tracks_of([*rows, ("cue", "a", 30)]), ["a"]).dealings == 1
