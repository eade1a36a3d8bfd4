"""A real worker in a process of its own, and calls to it."""

import os
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def worker(server, *flags):
    command = [sys.executable, "-m", "neo4j_netdet", "worker", "--log", "json", *flags]
    with subprocess.Popen(command, env=os.environ | server.variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("worker_ready" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


def call(db, procedure, options, dialect="", **session):
    with db.driver.session(**session) as opened:
        return list(opened.run(f"{dialect}CALL netdet.{procedure}($options)", options=options))
