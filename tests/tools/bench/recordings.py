"""What mpfkf-cancel takes for a long recording, beside one pass of the element over it."""

import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import soundfile

from support import acoustics
from support.speech import talker
from support.tool import ToolError, build_dir, plugin_file
from tools.bench.meter import Meter
from tools.common.report import table

RATES = (16000, 48000)
# In calls of the usual length: a minute and an hour. Shorter calls are for a quick run.
LENGTHS = (3, 180)
QUICK_LENGTHS = (1, 3)
USUAL_CALL_S = 20
ONE_PASS = """gst-launch-1.0 -q mpfkfaec name=aec ! audioconvert ! wavenc
    ! filesink location=out.wav
    filesrc location=far.wav ! decodebin ! audioconvert ! audioresample ! aec.far_sink
    filesrc location=mic.wav ! decodebin ! audioconvert ! audioresample ! aec.near_sink""".split()
POLL_S = 0.01


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    memory_mb: float


def _write(folder: Path, rate: int, call_s: float, calls: int) -> None:
    """One call after another, in the second half of each of which the near end talks too."""
    room = acoustics.room(rate, 0)
    with (soundfile.SoundFile(folder / "far.wav", "w", rate, 1) as far,
          soundfile.SoundFile(folder / "mic.wav", "w", rate, 1) as microphone):
        for call in range(calls):
            played = talker("slt", call_s, rate, call)
            voice = acoustics.between(talker("rms", call_s, rate, call), rate, call_s / 2, call_s)
            far.write(played)
            microphone.write(acoustics.heard(played, room) + voice
                             + acoustics.noise(len(played), call, -65))


def _cost(folder: Path, command: list[str]) -> Cost:
    """The peak of memory is read from /proc, since a child's rusage begins with its parent's."""
    environment = {**os.environ, "GST_PLUGIN_PATH": str(plugin_file().parent)}
    peak_kib = 0
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as program:
        while not (ended := os.wait4(program.pid, os.WNOHANG))[0]:
            if peak := re.search(r"VmHWM:\s*(\d+)",
                                 Path(f"/proc/{program.pid}/status").read_text()):
                peak_kib = int(peak[1])
            time.sleep(POLL_S)
    _, status, usage = ended
    if status != 0:
        raise ToolError(f"{command[0]} failed")
    return Cost(usage.ru_utime + usage.ru_stime, peak_kib * 1024 / 1e6)


def recordings(meter: Meter) -> str:
    command = [str(build_dir() / "gst-plugin/mpfkf-cancel"), "far.wav", "mic.wav", "out.wav"]
    rows = []
    for rate in RATES:
        for calls in LENGTHS if meter.call_s >= USUAL_CALL_S else QUICK_LENGTHS:
            with tempfile.TemporaryDirectory(dir=build_dir()) as name:
                _write(Path(name), rate, meter.call_s, calls)
                own, one_pass = _cost(Path(name), command), _cost(Path(name), ONE_PASS)
            rows.append([f"{calls * meter.call_s / 60:g} min", f"{rate // 1000} kHz",
                         f"{own.cpu_s:.2f}", f"{own.cpu_s / one_pass.cpu_s:.2f}",
                         f"{own.memory_mb:.0f}"])
    return table(["mpfkf-cancel", "Rate", "CPU time, s", "over one pass", "Peak memory, MB"], rows)
