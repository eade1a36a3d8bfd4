"""Logins, addresses and networks that fail. A relay on loopback stands for the network."""

import select
import socket
import ssl
import subprocess
from contextlib import suppress
from threading import Thread

import neo4j
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database import failures, login
from neo4j_netdet.database.store import loader
from tests.conftest import LINE
from tests.graphs import CALLS, calls, cypher, loaded


class Relay:
    """Passes bytes to the server, through TLS if it has a context. Connections in `dead` swallow theirs."""

    def __init__(self, uri, context=None):
        self.port, self.context = int(uri.rpartition(":")[2]), context
        self.listener, self.open, self.dead = socket.create_server(("127.0.0.1", 0)), [], []
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                Thread(target=self.carry, args=(self.listener.accept()[0],), daemon=True).start()

    def carry(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self.port)) as server:
            if self.context:
                if client.recv(4, socket.MSG_PEEK)[0] != 22:  # not TLS: hang up, as Neo4j does
                    client.recv(100)
                    return
                client = self.context.wrap_socket(client, server_side=True)
            self.open.append(client)
            while data := (sender := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                if client not in self.dead:
                    (server if sender is client else client).sendall(data)


def test_tls_and_dns_failures_name_the_cause_and_the_scheme(db, server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    words = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout {key} -out {certificate}"
    subprocess.run(words.split(), check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    secure, plain = Relay(server.uri, context).address, server.uri.removeprefix("bolt://")
    nd.connect(f"bolt+ssc://{secure}").close()
    for scheme in ("bolt", "neo4j"):
        for uri, words in {
            f"{scheme}+s://{secure}": rf"not trusted.*{scheme}\+ssc://",
            f"{scheme}://{secure}": rf"requires TLS.*{scheme}\+s://",
            f"{scheme}+s://{plain}": f"may not offer encryption.*{scheme}://",
        }.items():
            with pytest.raises(nd.DatabaseError, match=words):
                nd.connect(uri)

    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    for scheme in ("bolt", "neo4j+s"):
        with pytest.raises(nd.DatabaseError, match="not found in DNS"):
            nd.connect(f"{scheme}://graph.invalid")


def test_a_pooled_connection_that_died_while_idle_is_replaced(db, server, monkeypatch):
    monkeypatch.setattr(login, "IDLE_SECONDS", 0)
    relay = Relay(server.uri)
    with nd.connect(f"bolt://{relay.address}", retry=15) as relayed:
        relay.dead += relay.open
        assert relayed.runs().empty and len(relay.open) == 2


def test_the_drivers_own_kinds_of_auth(db, server):
    basic = neo4j.basic_auth("neo4j", server.password)
    for auth in (basic, ("neo4j", server.password), neo4j.auth_management.AuthManagers.static(basic)):
        with nd.connect(server.uri, password="not this one", auth=auth) as other:
            assert other.runs().empty
    with pytest.raises(nd.DatabaseError, match="refused the login") as error:
        nd.connect(server.uri, auth=neo4j.bearer_auth("s3cret"))
    assert "s3cret" not in str(error.value)


def test_a_server_that_is_too_old(db, monkeypatch):
    for agent in ("Neo4j/5.10.0", "Neo4j/5.27-aura", "Neo4j/2026.08.1"):
        failures.check_version(agent, "there")
    for agent in ("Neo4j/4.4.40", "Neo4j/5.9.0"):
        with pytest.raises(nd.DatabaseError, match=r"5\.10 or later"):
            failures.check_version(agent, "there")
    monkeypatch.setattr(failures, "LEAST_VERSION", (9999, 1))
    with pytest.raises(nd.DatabaseError, match=r"is Neo4j/\d.*9999"):
        nd.connect()


def test_a_worker_stops_when_its_password_changes(db, spawn, monkeypatch):
    cypher(db, "CREATE OR REPLACE USER clerk SET PASSWORD 'the/first one' CHANGE NOT REQUIRED")
    monkeypatch.setenv("NEO4J_USERNAME", "clerk")
    monkeypatch.setenv("NEO4J_PASSWORD", "the/first one")
    worker = spawn("worker")
    assert any("waiting" in line for line in worker.stderr)
    cypher(db, "ALTER USER clerk SET PASSWORD 'the second one' CHANGE NOT REQUIRED")
    ours = cypher(
        db, "CALL dbms.listConnections() YIELD connectionId, username WHERE username = 'clerk' RETURN connectionId"
    )
    cypher(db, "CALL dbms.killConnections($ids)", ids=[name for (name,) in ours])
    assert worker.wait(30) == 1 and "refused the login" in worker.stderr.read()
    nd.connect(password="the second one").close()


def test_a_users_query_may_choose_its_cypher_and_runs_once(db, monkeypatch):
    loaded(db)
    sent, run = [], neo4j.Session.run
    monkeypatch.setattr(neo4j.Session, "run", lambda *words, **more: sent.append(words[1]) or run(*words, **more))
    text = "MATCH (a)-[:CALLED]->(b) RETURN a.number AS source, b.number AS target"
    assert len(db.read(nd.Query(f"CYPHER {5 if LINE == '5.26' else 25} {text}"))) == 600
    assert sum(text in query for query in sent) == 1


@pytest.mark.parametrize("local", [False, True])
def test_a_value_that_cannot_be_decoded_is_named(db, netdet, local):
    loaded(db)
    cypher(db, "MATCH (n:Phone) SET n.born = CASE n.number WHEN 'p0' THEN date('+20000-01-01') ELSE date() END")
    with pytest.raises(nd.InputError, match=r"`born` of the node 'p0' holds"):
        db.sttp(CALLS, ["p9"], show="born", local=local)
    cypher(db, "MATCH (a {number: 'p9'}), (b {number: 'p1'}) CREATE (a)-[:CALLED {at: datetime({year: 20000})}]->(b)")
    with pytest.raises(nd.InputError, match=r"CALLED\.at, on a dealing of 'p9'.* holds"):
        db.sttp(CALLS, ["p9"], local=local)
    said = "".join(netdet("inspect"))
    assert "CALLED.at holds" in said and "--time at" in said and "Hydration" not in said
    with pytest.raises(nd.InputError, match="time for 'p9' and 'p1' holds"):
        db.read(nd.Query("MATCH (a)-[x]->(b) RETURN a.number AS source, b.number AS target, x.at AS time"))


@pytest.mark.parametrize("change", ["DETACH DELETE n", "SET n.number = 'another'"])
def test_a_node_that_goes_during_a_load(db, monkeypatch, change):
    frame, convert = calls(), loader.as_parameter

    def meanwhile(*values):
        cypher(db, f"MATCH (n:Phone {{number: 'p9'}}) {change}")
        return convert(*values)

    monkeypatch.setattr(loader, "as_parameter", meanwhile)
    done = db.load(nd.Tracks.from_frame(frame), CALLS)
    lost = (frame[["source", "target"]] == "p9").any(axis=1).sum()
    assert (done.not_loaded, done.relationships_created) == (lost, 600 - lost)
    assert cypher(db, "MATCH ()-[r]->() RETURN count(r)") == [(600 - lost,)]
