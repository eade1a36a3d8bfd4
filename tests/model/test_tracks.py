import pandas as pd
import pytest

import neo4j_netdet as nd
from tests.graphs import of_edges


def frame(**columns):
    return pd.DataFrame({"source": ["a", "b", "c"], "target": ["b", "c", "d"]} | columns)


def test_rows_left_out_are_counted():
    rows = frame(time=[1, None, 3], w=[1, 1, 0])
    tracks = nd.Tracks.from_frame(rows, weight="w")
    assert len(tracks) == 1 and tracks.counts == {"no_time": 1, "no_weight": 1}
    assert nd.Tracks.from_frame(rows, untimed="keep").counts == {"untimed": 1}
    assert any("1 row had no time" in note for note in nd.sttp(tracks, ["a"]).notes)


def test_lists_durations_and_split_times():
    tracks = nd.Tracks.from_frame(frame(time=[[1, 2], 3, []], w=[[5, 6], 7, 8]), weight="w")
    assert tracks.to_frame().to_numpy().tolist() == [["a", "b", 1, 5], ["a", "b", 2, 6], ["b", "c", 3, 7]]
    rows = frame(day=["2024-01-01"] * 3, hour=["10:00", "11:00", "12:00"], lasted=["90", "00:01:30", "-PT1M"])
    tracks = nd.Tracks.from_frame(rows, time=("day", "hour"), duration="lasted")
    assert tracks.to_frame()["arrival"].dt.strftime("%H:%M:%S").tolist() == ["10:01:30", "11:01:30", "11:59:00"]
    assert tracks.counts == {"backwards": 1}


def test_windows():
    now = pd.Timestamp.now("UTC")
    rows = frame(time=[now - pd.Timedelta(days=days) for days in (40, 20, 1)])
    assert list(nd.Tracks.from_frame(rows, last="30d").ids) == ["b", "c", "d"]
    assert list(nd.Tracks.from_frame(rows, since=rows["time"][1], until=rows["time"][2]).ids) == ["b", "c"]


def test_hops_and_exclusions():
    tracks = of_edges((0, 1), (0, 2), (1, 2), (2, 3), (3, 4))
    near = tracks.narrowed(hops=1, cues=[0])
    assert list(near.ids) == [0, 1, 2] and len(near) == 3
    assert list(tracks.narrowed([2], 5, [0]).ids) == [0, 1]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (frame(), {"source": "sorce"}, "Nearest: 'source'"),
        (frame(), {"time": "time"}, "no column 'time'"),
        (frame(), {"sinc": 1}, "Nearest: 'since'"),
        (frame()[:0], {}, "no dealings"),
        (frame(time=[None] * 3), {}, "3 rows had no time"),
        (frame(w=[1, -1, 1]), {"weight": "w"}, "-1 .row 2"),
        (frame(source=[1, 2, 3], target=["1", "5", "6"]), {}, "both as a number and as text"),
        (frame(time=[1, 2, 3]), {"zone": "Europe/Pariss"}, "Europe/Paris'"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(nd.InputError, match=message):
        nd.Tracks.from_frame(rows, **options)


def test_a_row_with_a_missing_end_is_left_out_and_counted():
    tracks = nd.Tracks.from_frame(frame(target=["b", None, "d"]))
    assert len(tracks) == 2 and tracks.counts == {"no_end": 1}
