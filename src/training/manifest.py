"""The list that pins the training's audio by name and hash."""

import hashlib
from pathlib import Path

Hashes = dict[str, str]


def hash_of(path: Path) -> str:
    """The start of the SHA-256, which is enough to tell a changed file."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def read(path: Path) -> Hashes:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return {name: value for value, name in (line.split("\t") for line in lines)}


def write(hashes: Hashes, path: Path) -> None:
    path.write_text("".join(f"{hashes[name]}\t{name}\n" for name in sorted(hashes)),
                    encoding="utf-8")


def difference(pinned: Hashes, found: Hashes) -> str:
    """A sentence for the user, or nothing if the two agree."""
    kinds = {
        "missing": [name for name in pinned if name not in found],
        "added": [name for name in found if name not in pinned],
        "changed": [name for name in found if pinned.get(name, found[name]) != found[name]],
    }
    return "; ".join(f"{len(names)} {kind}, such as {min(names)}"
                     for kind, names in kinds.items() if names)
