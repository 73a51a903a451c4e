"""Reads any file that GStreamer can decode."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from support import audio
from support.audio import Sound
from support.tool import ToolError

LAUNCH_LINE = """gst-launch-1.0 --quiet filesrc location=coded ! decodebin ! audioconvert
    ! audio/x-raw,format=F32LE ! wavenc ! filesink location=plain.wav"""


def read(path: Path) -> Sound:
    try:
        return audio.read(path)
    except audio.UnknownFormat:
        pass
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "coded").symlink_to(path.resolve())
        if reason := _first_error(folder):
            raise ToolError(
                f"{path} is not a readable sound file: {reason}\nIf it holds sound, install "
                "gstreamer1.0-libav and gstreamer1.0-plugins-bad, or convert it: "
                f"ffmpeg -i {shlex.quote(str(path))} {shlex.quote(path.stem + '-plain.wav')}")
        try:
            sound = audio.read(folder / "plain.wav")
        except ToolError:
            raise ToolError(f"{path} holds no audio") from None
    return Sound(sound.channels, sound.rate, plain_wav=False)


def _first_error(folder: Path) -> str:
    """gst-launch-1.0 1.22 may never exit after an error that comes as it starts."""
    with subprocess.Popen(LAUNCH_LINE.split(), cwd=folder, stdin=subprocess.DEVNULL, text=True,
                          errors="replace", env={**os.environ, "LC_ALL": "C"},
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as program:
        for line in program.stderr or ():
            if line.startswith("ERROR: "):
                program.terminate()
                return line.rpartition(": ")[2].strip()
    return f"gst-launch-1.0 failed with status {program.returncode}" if program.returncode else ""
