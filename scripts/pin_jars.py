"""Rewrites the embedded server's lists of jars. For maintainers; needs Maven."""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from cutset.store.embedded.jars import Jar, lock_file

GDS_PARTS = ("proc", "proc-sysinfo", "opengds-extension", "open-model-catalog")
SERVERS = {
    "5.26": ("org.neo4j:neo4j:5.26.30", *(f"org.neo4j.gds:{p}:2.13.9" for p in (*GDS_PARTS, "open-write-services"))),
    "2026.01": ("org.neo4j:neo4j:2026.01.4", *(f"org.neo4j.gds:{part}:2.26.0" for part in GDS_PARTS)),
}
BROWSER = "org.neo4j.client:neo4j-browser:5.24.0"


def resolve(version: str) -> list[str]:
    """Return the Maven coordinates of every jar that this version of the server needs."""
    dependency = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
    dependencies = "".join(dependency.format(*coordinates.split(":")) for coordinates in SERVERS[version])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>cutset</groupId><artifactId>jars</artifactId>"
            f"<version>1</version><dependencies>{dependencies}</dependencies></project>"
        )
        for goal in (
            ["dependency:list", "-DincludeScope=runtime", "-DoutputFile=list.txt"],
            ["dependency:get", f"-Dartifact={BROWSER}", "-Dtransitive=false"],
        ):
            subprocess.run(["mvn", "-B", "-q", *goal], cwd=folder, check=True)
        lines = Path(folder, "list.txt").read_text().splitlines()
    found = (line.split()[0].split(":") for line in lines if ":jar:" in line)
    return [":".join([group, name, version, *classifier]) for group, name, _, *classifier, version, _ in found]


def pin(version: str) -> None:
    """Write the lock file of this version of the server."""
    lines = ["# Maven coordinates, size and SHA-256. Written by scripts/pin_jars.py."]
    for coordinates in sorted([*resolve(version), BROWSER]):
        content = (Path.home() / ".m2" / "repository" / Jar(coordinates, 0, "").repository_path).read_bytes()
        lines.append(f"{coordinates} {len(content)} {hashlib.sha256(content).hexdigest()}")
    lock_file(version).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or SERVERS:
        pin(chosen)
