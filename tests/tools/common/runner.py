"""For the tests of the commands of ./run: runs one, and reads its tables."""

import os
import subprocess
import sys
from pathlib import Path

from support.tool import ROOT, build_dir
from tools.common.report import tables

BUILT = ("gst-plugin", "meson-info", "src", "tests")


class Commands:
    """They write into a folder of their own, and find the real build through links."""

    def __init__(self, parent: Path) -> None:
        self.folder = parent / "build folder"
        self.folder.mkdir()
        for name in BUILT:
            (self.folder / name).symlink_to(build_dir() / name)
        self._environment = {**os.environ, "MPFKF_BUILD_DIR": str(self.folder)}

    def output(self, command: str, *arguments: str | Path) -> str:
        result = self._run(command, *arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def error(self, command: str, *arguments: str | Path) -> str:
        result = self._run(command, *arguments)
        assert result.returncode != 0, result.stdout
        assert "Traceback" not in result.stderr, result.stderr
        return result.stderr

    def _run(self, command: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        return subprocess.run([sys.executable, "-B", ROOT / "tests/tools" / command / "main.py",
                               *arguments], env=self._environment, capture_output=True, text=True,
                              timeout=600)


def rows_by_name(markdown: str, heading: str) -> dict[str, dict[str, str]]:
    return {row[heading]: row for row in tables(markdown)[heading]}


def is_picture(path: Path) -> bool:
    return path.read_bytes().startswith(b"\x89PNG") and path.stat().st_size > 5000
