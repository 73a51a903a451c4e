"""Results as Markdown: printed, and on request written into the docs."""

import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from support.tool import ROOT, ToolError


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded to read well in a terminal. All columns but the first are right-aligned."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines)


def tables(markdown: str) -> dict[str, list[dict[str, str]]]:
    """Each table under its first heading, and each cell under its column's."""
    found = {}
    for paragraph in markdown.split("\n\n"):
        if paragraph.startswith("|"):
            header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]]
                                for line in paragraph.strip().splitlines())
            found[header[0]] = [dict(zip(header, row)) for row in rows]
    return found


class Report:
    """With `to_docs`, a text replaces what stands between `<!-- NAME -->` and `<!-- /NAME -->`."""

    def __init__(self, to_docs: bool, docs: Path = ROOT / "docs") -> None:
        self._docs = docs
        self._to_docs = to_docs

    def text(self, page: str, name: str, markdown: str) -> None:
        print(f"\n{markdown}", flush=True)
        if not self._to_docs:
            return
        path = self._docs / page
        region = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
        filled, count = region.subn(lambda found: f"{found[1]}\n{markdown}\n\n{found[2]}",
                                    path.read_text())
        if count != 1:
            raise ToolError(f"{path} needs one region from <!-- {name} --> to "
                            f"<!-- /{name} -->, and has {count}")
        path.write_text(filled)

    def picture(self, path: Path) -> None:
        print(f"Picture: {path}")
        if self._to_docs:
            shutil.copyfile(path, self._docs / "images" / path.name)
