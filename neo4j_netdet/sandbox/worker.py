"""The worker that the demo leaves running beside the sandbox."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from ..model.errors import SandboxError

START_SECONDS = 300  # for the worker to be ready, which may mean compiling the solver
STOP_SECONDS = 10  # for it to exit before it is killed
POLL_SECONDS = 0.1  # between looks at either


class LeftWorker:
    """A worker process that outlives the command, known by the process id kept in the sandbox's home."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.record = home / "worker.pid"
        self.log = home / "worker.log"

    def running(self) -> psutil.Process | None:
        """The recorded process, only if it is our worker: process ids are reused."""
        with suppress(psutil.Error, OSError, ValueError):
            process = psutil.Process(int(self.record.read_text()))
            if "worker" in process.cmdline() and Path(process.cwd()) == self.home:
                return process
        return None

    def start(self, uri: str, username: str, password: str) -> None:
        """Start afresh, since an earlier one may belong to another port or release, and wait until it is ready."""
        self.stop()
        login = {"NEO4J_URI": uri, "NEO4J_USERNAME": username, "NEO4J_PASSWORD": password, "NEO4J_DATABASE": "neo4j"}
        with self.log.open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "neo4j_netdet", "worker", "--log", "json"],
                cwd=self.home,
                env=os.environ | login,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.record.write_text(str(process.pid))
        deadline = time.monotonic() + START_SECONDS
        while "worker_ready" not in self.log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise SandboxError(f"The worker did not start. Its log is {self.log}.")
            time.sleep(POLL_SECONDS)
        process.returncode = 0  # it is meant to outlive us; this keeps Popen from warning of that

    def stop(self) -> None:
        """Stop the worker if it is running: gently at first."""
        process = self.running()
        if not process:
            return
        with suppress(psutil.NoSuchProcess):
            process.terminate()
            deadline = time.monotonic() + STOP_SECONDS
            while self.running() and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
            process.kill()
