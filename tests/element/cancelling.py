"""Runs mpfkf-cancel from the build folder, and reads what it says."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from element import manual
from support.audio import Samples
from support.measures import erle_db
from support.tool import build_dir, execute

COMMAND = build_dir() / "gst-plugin/mpfkf-cancel"
TIMEOUT_S = 120


def start(folder: Path, *arguments: str | Path, environment: dict[str, str] | None = None,
          **options: Any) -> "subprocess.Popen[str]":
    return subprocess.Popen(arguments, cwd=folder, text=True, stdout=subprocess.PIPE,
                            env=manual.plugin_environment() | (environment or {}),
                            stderr=subprocess.STDOUT, **options)


def run(folder: Path, *arguments: str | Path, status: int = 0, **options: Any) -> str:
    program = start(folder, *arguments, **options)
    try:
        printed = program.communicate(timeout=TIMEOUT_S)[0]
    finally:
        program.kill()
    assert program.returncode == status, printed
    return printed


def cancel(folder: Path, *arguments: str, **options: Any) -> str:
    return run(folder, COMMAND, *arguments, **options)


def ffmpeg(folder: Path, arguments: str) -> None:
    """It makes files as OBS and most converters do."""
    execute(["ffmpeg", "-nostdin", "-v", "error", "-y", *arguments.split()], cwd=folder)


def worst_second_db(microphone: Samples, output: Samples, rate: int) -> float:
    """The least that is removed in any whole second. It is for a microphone with only an echo."""
    assert microphone.shape == output.shape
    return min(erle_db(microphone[at:at + rate], output[at:at + rate], rate)
               for at in range(0, len(microphone) - rate + 1, rate))


@dataclass(frozen=True)
class Part:
    """A line of the summary."""
    begin_s: float
    end_s: float
    text: str

    @property
    def offset_s(self) -> float:
        return float(self.text.split("offset of ")[1].split()[0])


def spans(printed: str, before: str, after: str) -> list[Part]:
    """Each 'M:SS.S to M:SS.S' between two patterns. The second has a group, for the text."""
    return [Part(60 * int(hit[0]) + float(hit[1]), 60 * int(hit[2]) + float(hit[3]), hit[4])
            for hit in re.findall(rf"{before}(\d+):([\d.]+) to (\d+):(\d+\.\d){after}", printed)]


def parts(printed: str) -> list[Part]:
    return spans(printed, "\n  ", ": (.*)")
