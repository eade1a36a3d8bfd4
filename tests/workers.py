"""A real worker in a process of its own, and calls to it."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from threading import Thread

import neo4j

from tests.graphs import eventually


@contextmanager
def worker(server, *flags):
    """Its log is kept in `process.entries`, as it comes."""
    command = [sys.executable, "-m", "neo4j_netdet", "worker", "--log", "json", *map(str, flags)]
    with subprocess.Popen(command, env=os.environ | server.variables, stderr=subprocess.PIPE, text=True) as process:
        process.entries = []
        process.entries_read = 0
        reader = Thread(target=lambda: process.entries.extend(map(_entry, process.stderr)))
        reader.start()
        try:
            logged(process, "worker_ready", seconds=300)
            yield process
        finally:
            process.kill()
            reader.join()


def _entry(line):
    return json.loads(line) if line.startswith("{") else {"event": "stray", "message": line}


def call(db, procedure, options, dialect="", timeout=None, **session):
    with db.driver.session(**session) as opened:
        return list(
            opened.run(neo4j.Query(f"{dialect}CALL netdet.{procedure}($options)", timeout=timeout), options=options)
        )


def logged(process, event, seconds=60):
    """The worker's next log entry of this kind."""

    def next_entry():
        for place in range(process.entries_read, len(process.entries)):
            if process.entries[place]["event"] == event:
                process.entries_read = place + 1
                return process.entries[place]

    return eventually(next_entry, seconds)
