import gzip

import pytest

import neo4j_netdet as nd
from neo4j_netdet.files import limits

RECIPIENTS = ";".join(f"{number}@x.org" for number in range(50))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"source,target\na," + b"b" * (limits.CELL_BYTES + 1) + b"\n", {}, "over 1 MB"),
        (b'{"source": ' + b"[" * 100_000, {}, "nested over 100 deep"),
        (b'{"source": ' + b"[" * 101 + b"]" * 101 + b"}", {}, "nested over 100 deep"),
        (
            gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"source,target\na,b\n"))))),
            {},
            "packed more than 4 times",
        ),
        (b"source,target\n" + b"a,b\n" * 11, {"max_tracks": 10}, "at least 11 dealings.*max_tracks"),
        (f"source,target\na@x.org,{RECIPIENTS}\n".encode(), {"max_tracks": 10}, "lists of recipients.*max_tracks"),
    ],
    ids=["cell", "json too deep to parse", "json", "archives", "rows", "recipients"],
)
def test_past_a_limit_a_file_is_refused(tmp_path, content, options, message):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(nd.InputError, match=message):
        nd.read_file(tmp_path / "data", **options)


def test_a_file_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1 << 20)
    (tmp_path / "data.gz").write_bytes(gzip.compress(b"source,target\n" + b"a,b\n" * (1 << 21)))
    with pytest.raises(nd.InputError, match="unpacks to over"):
        nd.read_file(tmp_path / "data.gz")
