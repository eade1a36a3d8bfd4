"""The worker and the workbench that the demo leaves running beside the sandbox."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

import psutil

from ..model.errors import SandboxError

START_SECONDS = 300  # for a process to be ready, which may mean compiling the solver
STOP_SECONDS = 10  # for it to exit before it is killed
POLL_SECONDS = 0.1  # between looks at either


class Companion:
    """A netdet process that outlives the command, known by the process id kept in the sandbox's home."""

    name: ClassVar[str]
    arguments: ClassVar[Sequence[str]]  # of netdet
    ready: ClassVar[re.Pattern[str]]  # what it prints once it serves

    def __init__(self, home: Path) -> None:
        self.home = home
        self.record = home / f"{self.name}.pid"
        self.log = home / f"{self.name}.log"

    def running(self) -> psutil.Process | None:
        """The recorded process, only if it is ours: process ids are reused."""
        with suppress(psutil.Error, OSError, ValueError):
            process = psutil.Process(int(self.record.read_text()))
            if self.arguments[0] in process.cmdline() and Path(process.cwd()) == self.home:
                return process
        return None

    def start(self, uri: str, username: str, password: str) -> None:
        """Start afresh, since an earlier one may belong to another port or release, and wait until it is ready."""
        self.stop()
        login = {"NEO4J_URI": uri, "NEO4J_USERNAME": username, "NEO4J_PASSWORD": password, "NEO4J_DATABASE": "neo4j"}
        self.log.unlink(missing_ok=True)
        self.log.touch(0o600)  # it may hold a link with its secret
        with self.log.open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "neo4j_netdet", *self.arguments],
                cwd=self.home,
                env=os.environ | login,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.record.write_text(str(process.pid))
        deadline = time.monotonic() + START_SECONDS
        while not self.announcement():
            if process.poll() is not None or time.monotonic() > deadline:
                raise SandboxError(f"The {self.name} did not start. Its log is {self.log}.")
            time.sleep(POLL_SECONDS)
        process.returncode = 0  # it is meant to outlive us; this keeps Popen from warning of that

    def announcement(self) -> str | None:
        """What it printed when it became ready, if it has."""
        with suppress(OSError):
            found = self.ready.search(self.log.read_text(errors="replace"))
            return found[0] if found else None
        return None

    def stop(self) -> None:
        """Stop it if it is running: gently at first."""
        process = self.running()
        if not process:
            return
        with suppress(psutil.NoSuchProcess):
            process.terminate()
            deadline = time.monotonic() + STOP_SECONDS
            while self.running() and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
            process.kill()


class LeftWorker(Companion):
    """The worker that serves `CALL netdet.*`."""

    name = "worker"
    arguments = ("worker", "--log", "json")
    ready = re.compile("worker_ready")


class LeftWorkbench(Companion):
    """The demo's workbench. Its announcement is its link."""

    name = "workbench"
    arguments = ("open", "--no-browser")
    ready = re.compile(r"http://\S+(?=\n)")
