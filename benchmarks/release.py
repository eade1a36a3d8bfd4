"""An earlier release, as a peer. It comes from this repository's history."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

RELEASE = "9676c05"
ROOT = Path(__file__).parents[1]


def checkout(folder: Path) -> Path:
    """A folder that holds the release's package."""
    target = folder / RELEASE
    if not target.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "neo4j_netdet"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(target, filter="data")
    return target


def run_with(package: Path, program: str, *arguments: object, environment: dict[str, str] | None = None) -> str:
    """What a Python program prints, in a process of its own that imports the package in that folder."""
    variables = (environment or dict(os.environ)) | {"PYTHONPATH": str(package)}
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.check_output(command, cwd=package, env=variables, text=True)
