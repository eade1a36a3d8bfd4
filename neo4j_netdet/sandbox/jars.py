"""Download pinned jars into the user's cache. Neo4j is GPL-3, so it is fetched and run apart, never shipped."""

import hashlib
import os
import re
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from pathlib import Path
from threading import Event
from typing import NamedTuple

import platformdirs
from filelock import FileLock

from ..model.errors import SandboxError
from ..model.progress import Advance, progress

PINS = Path(__file__).parent / "pins"
MIRROR = "NETDET_MAVEN_MIRROR"  # the variable that names a repository to use in place of Maven Central
ATTEMPTS = 3  # for each jar
DOWNLOADS = 6  # side by side
TIMEOUTS = (4, 20)  # seconds to connect, and to wait for more bytes
BLOCK_BYTES = 1 << 16  # written at a time


class Jar(NamedTuple):
    """A pinned jar."""

    path: str  # in a Maven repository, and in our cache
    sha256: str
    size: int


def pinned(listing: Path) -> list[Jar]:
    """Read a list written by scripts/pin_jars.py."""
    jars = []
    for line in listing.read_text().splitlines():
        coordinate, digest, size = line.split()
        group, artifact, version, *classifier = coordinate.split(":")
        name = "-".join([artifact, version, *classifier])
        jars.append(Jar(f"{group.replace('.', '/')}/{artifact}/{version}/{name}.jar", digest, int(size)))
    return jars


def fetch(jars: list[Jar], cache: Path | None = None) -> list[Path]:
    """Return the jars' files, downloading those that are missing or damaged."""
    cache = cache or platformdirs.user_cache_path("neo4j-netdet") / "jars"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "lock"):
        missing = [jar for jar in jars if not _intact(cache / jar.path, jar)]
        if missing:
            _download_all(missing, cache)
    return [cache / jar.path for jar in jars]


def _download_all(jars: list[Jar], cache: Path) -> None:
    """Download several jars side by side. The first failure stops the others."""
    from jgo.constants import MAVEN_CENTRAL_URL

    repository = (os.environ.get(MIRROR) or MAVEN_CENTRAL_URL).rstrip("/")
    failed = Event()
    total_bytes = sum(jar.size for jar in jars)
    with progress("Downloading Neo4j", total_bytes) as advance, ThreadPoolExecutor(DOWNLOADS) as pool:
        try:
            list(pool.map(lambda jar: _download(repository, jar, cache / jar.path, advance, failed), jars))
        finally:
            failed.set()


def _intact(file: Path, jar: Jar) -> bool:
    return file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() == jar.sha256


def _resume(url: str, part: Path, have: int, advance: Advance, failed: Event) -> None:
    """Fetch what follows the first `have` bytes into the part file, or all of it if the server cannot resume."""
    import requests

    headers = {"Range": f"bytes={have}-"} if have else {}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUTS) as reply:
        reply.raise_for_status()
        resumed = reply.status_code == HTTPStatus.PARTIAL_CONTENT
        with part.open("ab" if resumed else "wb") as out:
            for block in reply.iter_content(BLOCK_BYTES):
                advance(out.write(block))
                if failed.is_set():
                    return


def _download(repository: str, jar: Jar, file: Path, advance: Advance, failed: Event) -> None:
    """Append to a part file, which takes the jar's name only once its checksum is right."""
    import requests

    part = file.with_suffix(".part")
    cause = ""
    part.parent.mkdir(parents=True, exist_ok=True)
    for _ in range(ATTEMPTS):
        have = part.stat().st_size if part.exists() else 0
        try:
            if have < jar.size and not failed.is_set():
                _resume(f"{repository}/{jar.path}", part, have, advance, failed)
        except requests.RequestException as error:
            cause = type(error).__name__ if error.response is None else f"HTTP {error.response.status_code}"
            continue
        if failed.is_set():
            return
        if _intact(part, jar):
            part.replace(file)
            return
        part.unlink()
        cause = "its checksum is not the pinned one"
    failed.set()
    raise SandboxError(
        f"Could not download {file.name} from {re.sub('[^/]*@', '', repository)} ({cause}). Check the network, or set "
        f"{MIRROR} to a Maven repository that you can reach, and run this again: what was downloaded is kept."
    )
