"""Runs the element on two WAV files through gst-launch-1.0."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from support.tool import build_dir, execute, plugin_file

LAUNCH_LINE = """mpfkfaec name=aec {properties} ! wavenc ! filesink location=clean.wav
    filesrc location=far.wav ! wavparse ! aec.far_sink
    filesrc location=mic.wav ! wavparse ! aec.near_sink"""


def plugin_environment(plugin_dir: Path) -> dict[str, str]:
    """A registry of its own keeps a build folder out of the user's."""
    return {"GST_PLUGIN_PATH_1_0": str(plugin_dir),
            "GST_REGISTRY_1_0": str(build_dir() / "tools-registry.bin")}


def run(far: Path, microphone: Path, output: Path, properties: Sequence[str] = (),
        plugin_dir: Path | None = None,
        launcher: Sequence[str | Path] = ("gst-launch-1.0", "--messages")) -> str:
    """Returns what the launcher prints. Uses the plugin in the build folder, or in `plugin_dir`."""
    with tempfile.TemporaryDirectory() as name:
        # Links with plain names keep the user's file names away from gst-launch's parser.
        folder = Path(name)
        (folder / "far.wav").symlink_to(far.resolve())
        (folder / "mic.wav").symlink_to(microphone.resolve())
        words = LAUNCH_LINE.format(properties=" ".join(properties)).split()
        printed = execute([*launcher, *words], cwd=folder,
                          env=plugin_environment(plugin_dir or plugin_file().parent))
        shutil.move(folder / "clean.wav", output)
    return printed


def cancel(far: Path, microphone: Path, output: Path, properties: Sequence[str] = (),
           plugin_dir: Path | None = None, launcher: str | Path = "gst-launch-1.0") -> list[str]:
    """The same, and returns the element's warnings."""
    printed = run(far, microphone, output, properties, plugin_dir, [launcher])
    return re.findall(r"GstMpfkfAec:aec: (.+)", printed)
