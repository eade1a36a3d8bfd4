"""Record the jars that the sandbox, the plugin and the benchmarks download, each with its SHA-256 and size.

For maintainers: run it (with Maven on the PATH) after changing a version below, then commit the lists.
"""

import hashlib
import re
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
PINS = ROOT / "neo4j_netdet" / "sandbox" / "pins"
GDS = [f"org.neo4j.gds:{name}:2.13.9" for name in ("proc", "opengds-extension", "open-write-services")]
# Each list: the artifacts to resolve, and whether their dependencies come too.
LISTS = {
    PINS / "5.26.txt": (["org.neo4j:neo4j:5.26.30"], True),
    PINS / "2026.08.txt": (["org.neo4j:neo4j:2026.08.1"], True),
    PINS / "browser.txt": (["org.neo4j.client:neo4j-browser:5.24.0"], False),
    PINS / "compiler.txt": (["org.eclipse.jdt:ecj:3.46.100"], False),
    ROOT / "benchmarks" / "gds.txt": (GDS, True),
}
DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>pin</groupId><artifactId>pin</artifactId><version>1</version>
<dependencies>{}</dependencies></project>"""
LISTED = re.compile(r"^\s*([^:\s]+):([^:]+):jar:(?:([^:]+):)?([^:]+):(?:compile|runtime):(\S+\.jar)", re.MULTILINE)


def resolve(artifacts: list[str], transitive: bool) -> list[str]:
    """Return one line per jar: `group:artifact:version[:classifier] sha256 bytes`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(POM.format("".join(DEPENDENCY.format(*a.split(":")) for a in artifacts)))
        options = ["-DincludeScope=runtime", "-DoutputAbsoluteArtifactFilename=true", "-DoutputFile=list.txt"]
        options.append(f"-DexcludeTransitive={str(not transitive).lower()}")
        subprocess.run(["mvn", "-q", "-B", "dependency:list", *options], cwd=folder, check=True)
        listing = Path(folder, "list.txt").read_text()
    lines = []
    for group, artifact, classifier, version, path in LISTED.findall(listing):
        data = Path(path).read_bytes()
        coordinate = ":".join(filter(None, (group, artifact, version, classifier)))
        lines.append(f"{coordinate} {hashlib.sha256(data).hexdigest()} {len(data)}")
    return sorted(lines)


if __name__ == "__main__":
    for target, (wanted, with_dependencies) in LISTS.items():
        target.write_text("\n".join(resolve(wanted, with_dependencies)) + "\n")
