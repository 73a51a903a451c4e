"""The frame of a command-line tool: its folders, its child processes and its errors."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class ToolError(Exception):
    """A failure that its message explains to the user."""


def build_dir() -> Path:
    return Path(os.environ.get("MPFKF_BUILD_DIR", ROOT / "build")).resolve()


def plugin_file() -> Path:
    return build_dir() / "gst-plugin/libgstmpfkf.so"


def output_dir(tool: str) -> Path:
    folder = build_dir() / tool
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def execute(command: Sequence[str | Path], cwd: Path | None = None,
            env: Mapping[str, str] | None = None, timeout_s: float = 1800) -> str:
    """Returns what the command printed. `env` adds to the environment."""
    name = Path(command[0]).name
    try:
        result = subprocess.run(command, cwd=cwd, env={**os.environ, **(env or {})},
                                timeout=timeout_s, stdin=subprocess.DEVNULL, capture_output=True,
                                text=True, errors="replace")
    except FileNotFoundError:
        raise ToolError(f"{command[0]} was not found") from None
    except subprocess.TimeoutExpired:
        raise ToolError(f"{name} did not finish in {timeout_s:.0f} s") from None
    if result.returncode != 0:
        raise ToolError(f"{name} failed with status {result.returncode}:\n"
                        f"{result.stdout[-4000:]}{result.stderr[-4000:]}".rstrip())
    return result.stdout


def run_main(main: Callable[[], None]) -> None:
    try:
        main()
    except (ToolError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def measured_rows(command: Sequence[str | Path],
                  env: Mapping[str, str] | None = None) -> dict[str, list[float]]:
    """Reads what a C++ program prints through program.h."""
    rows = (line.split("\t") for line in execute(command, env=env).splitlines())
    return {name: list(map(float, numbers.split())) for name, numbers in rows}


def library_version(name: str) -> str:
    return execute(["pkg-config", "--modversion", name]).strip()
