"""A real worker in a process of its own, and calls to it."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from threading import Timer

import neo4j


@contextmanager
def worker(server, *flags):
    command = [sys.executable, "-m", "neo4j_netdet", "worker", "--log", "json", *flags]
    with subprocess.Popen(command, env=os.environ | server.variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            logged(process, "worker_ready", seconds=300)
            yield process
        finally:
            process.kill()


def call(db, procedure, options, dialect="", timeout=None, **session):
    with db.driver.session(**session) as opened:
        return list(
            opened.run(neo4j.Query(f"{dialect}CALL netdet.{procedure}($options)", timeout=timeout), options=options)
        )


def logged(process, event, seconds=60):
    """The worker's next log entry of this kind. A worker that makes none in time is killed."""
    watchdog = Timer(seconds, process.kill)
    watchdog.start()
    try:
        for line in process.stderr:
            if line.startswith("{") and json.loads(line)["event"] == event:
                return json.loads(line)
    finally:
        watchdog.cancel()
    raise AssertionError(f"The worker never logged {event}.")
