"""Groups from one night to the next."""

import pandas as pd

from neo4j_netdet.cases.history import History
from neo4j_netdet.cases.verdict import Author, JudgedGroup, Verdict
from neo4j_netdet.cases.watch import Watch


def night(watch, *groups, verdicts=(), worth=100.0, stands_out=True, centre=""):
    rows = [{"members": list(members), "stands_out": stands_out, "worth": worth, "dealings": 1} for members in groups]
    table, watch = watch.recognise(
        pd.DataFrame(rows, columns=["members", "stands_out", "worth", "dealings"]).assign(centre=centre),
        History(verdicts),
    )
    return list(table[["group", "status", "new"]].itertuples(False, None)), Watch.from_dict(watch.to_dict())


def test_a_group_keeps_its_number_and_is_new_once():
    rows, watch = night(Watch(), "abcde", "vwxyz", stands_out=False)
    assert rows == [(1, "open", False), (2, "open", False)]
    rows, watch = night(watch, "klmno", "bcdef")
    assert rows == [(3, "open", True), (1, "open", True)]
    _, watch = night(watch)
    assert night(watch, "cdefg", "vwxyz")[0] == [(1, "open", False), (4, "open", True)]


def test_a_dismissed_group_is_quiet_until_it_changes_much():
    dismissal = Verdict("dismiss", Author("a", "Python"), number=1, group=JudgedGroup(1, list("abcdef"), 100.0))
    _, watch = night(Watch(), "abcdef")
    for same, worth in (("abcdef", 250), ("abcdxy", 100), ("abc", 50)):
        assert night(watch, same, verdicts=[dismissal], worth=worth)[0] == [(1, "dismissed", False)]
    for other, worth in (("abcdef", 400), ("abcdxyz", 100)):
        rows, later = night(watch, other, verdicts=[dismissal], worth=worth)
        assert rows == [(1, "changed", True)]
        assert night(later, other, verdicts=[dismissal], worth=worth)[0] == [(1, "changed", False)]
    restored = [dismissal, Verdict("restore", dismissal.author, number=2, group=JudgedGroup(1))]
    assert night(watch, "abcdef", verdicts=restored)[0] == [(1, "open", False)]


def test_a_ring_among_the_staff_is_not_their_dismissed_payroll():
    payroll = JudgedGroup(1, list("Pabcdefgh"), 100.0, centre="P")
    verdicts = [Verdict("dismiss", Author("a", "Python"), number=1, group=payroll)]
    _, watch = night(Watch(), "Pabcdefgh", centre="P")
    assert night(watch, "abcd", "Pabcdefgh", verdicts=verdicts)[0] == [(2, "open", True), (1, "dismissed", False)]
