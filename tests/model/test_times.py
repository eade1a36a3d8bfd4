from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.model.notes import Notes
from neo4j_netdet.model.times import Clock

MOMENTS = st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1)).map(lambda moment: moment.replace(microsecond=0))
FORMATS = [
    "%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M:%S", "%Y%m%d %H%M%S", "%Y%m%d%H%M%S", "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%b %d, %Y %H:%M:%S", "%d-%b-%Y %H:%M:%S",
    "%a, %d %b %Y %H:%M:%S GMT", "%H:%M:%S %d/%m/%Y",
]  # fmt: skip


def read(values, **clock):
    return pd.DatetimeIndex(Clock(**clock).read(values, "it", Notes())).tolist()


@given(st.lists(MOMENTS, max_size=4), st.sampled_from(FORMATS))
def test_detected_and_given_formats(moments, pattern):
    moments = [*moments, datetime(2021, 3, 25, 14, 5, 6)]
    text = [moment.strftime(pattern) for moment in moments]
    assert read(text) == moments == read(text, time_format=pattern)


@given(MOMENTS, st.integers(-12 * 4, 14 * 4))
def test_one_instant_spelled_many_ways(moment, quarters):
    zoned = moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(minutes=15 * quarters)))
    epoch = int(zoned.timestamp())
    assert (
        read([zoned, zoned.isoformat(), moment, epoch, epoch * 1000, str(epoch), float(epoch), epoch * 10**9])
        == [moment] * 8
    )


def test_zones_units_and_nanoseconds():
    assert read(["2024-07-01 12:00", date(2024, 1, 1), "2024-07-01T12:00Z"], zone="Europe/Paris") == [
        datetime(2024, 7, 1, 10), datetime(2023, 12, 31, 23), datetime(2024, 7, 1, 12)
    ]  # fmt: skip
    tokyo = pd.Series(pd.to_datetime(["2024-01-01T09:00+09:00"]))
    assert read(tokyo) == read(tokyo.convert_dtypes(dtype_backend="pyarrow")) == [datetime(2024, 1, 1)]
    assert read([1000], time_unit="ms") == [datetime(1970, 1, 1, 0, 0, 1)]
    assert read([45292.5], time_unit="excel") == [datetime(2024, 1, 1, 12)]
    assert read(["2024-01-01T00:00:00.000000001+01:00[Europe/Paris]"])[0].nanosecond == 1
    assert read(["01/02/2024"], day_first=True) == read(["02/01/2024"], day_first=False) == read([20240201])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["01/02/2024", "03/04/2024"], "ambiguous.*--day-first"),
        (["13/02/2024", "02/13/2024"], "mixes day-first"),
        (["2024-01-01", "soon"], "'soon'.*row 2"),
        (["2024-13-01"], "row 1"),
        (["March 2024"], "row 1"),
        (["12:30"], "row 1"),
        (["2024-01-01 10:00 EST"], "row 1"),
        (["9999-12-31"], "row 1"),
        (["2024-01-01", "7"], "'7'"),
        ([1.7e9, np.inf], "row 2"),
    ],
)
def test_what_cannot_be_read_is_refused(values, message):
    with pytest.raises(nd.InputError, match=message):
        read(values)
