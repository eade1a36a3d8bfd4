import hashlib
import random
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

import neo4j_netdet as nd
from neo4j_netdet.sandbox.jars import MIRROR, Jar, fetch

BODY = random.Random(0).randbytes(300_000)
JAR = Jar("g/a/1/a-1.jar", hashlib.sha256(BODY).hexdigest(), len(BODY))


@pytest.fixture
def mirror(monkeypatch):
    """A repository on loopback that sends at most `server.most` bytes of `server.body` in a reply."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            first = int(self.headers.get("Range", "bytes=0-")[6:-1])
            server.asked.append(first)
            self.send_response(404 if server.body is None else 206 if first else 200)
            self.send_header("Content-Length", str(len(BODY) - first))
            self.end_headers()
            self.wfile.write((server.body or b"")[first : first + server.most])

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.body, server.most, server.asked = BODY, len(BODY), []
    Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv(MIRROR, f"http://me:secret@127.0.0.1:{server.server_port}/")
    yield server
    server.shutdown()
    server.server_close()


def test_an_interrupted_download_resumes_and_is_then_cached(mirror, tmp_path):
    mirror.most = 70_000
    with pytest.raises(nd.NetdetError, match="run this again"):
        fetch([JAR], tmp_path)
    (file,) = fetch([JAR], tmp_path)
    assert file.read_bytes() == BODY and mirror.asked == sorted(set(mirror.asked))
    asked = len(mirror.asked)
    fetch([JAR], tmp_path)
    assert len(mirror.asked) == asked
    mirror.most = len(BODY)
    file.write_bytes(BODY[::-1])
    assert fetch([JAR], tmp_path)[0].read_bytes() == BODY


@pytest.mark.parametrize(("body", "cause"), [(BODY[::-1], "checksum"), (None, "HTTP 404")], ids=["tampered", "absent"])
def test_a_failed_download_names_its_cause_and_keeps_no_jar(mirror, tmp_path, body, cause):
    mirror.body = body
    with pytest.raises(nd.NetdetError, match=f"{cause}.*{MIRROR}") as caught:
        fetch([JAR], tmp_path)
    assert "secret" not in str(caught.value) and not list(tmp_path.rglob("*.jar"))
