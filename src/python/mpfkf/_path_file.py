"""The file of a saved echo path. It is JSON, with one entry for each pair of channels."""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from ._library import whole


class EchoPath(NamedTuple):
    microphone_channel: int
    reference_channel: int
    rate: int
    start_ns: int
    taps: list[float]


def write(file: Path, paths: list[EchoPath]) -> None:
    """An earlier file is replaced only by a whole new one."""
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder, file.name)
        draft.write_text(json.dumps({"echo_paths": [path._asdict() for path in paths]}))
        os.replace(draft, file)


def read(file: Path) -> list[EchoPath]:
    try:
        return [EchoPath(microphone_channel=whole("the channel", entry["microphone_channel"]),
                         reference_channel=whole("the channel", entry["reference_channel"]),
                         rate=whole("the rate", entry["rate"]),
                         start_ns=whole("the start", entry["start_ns"], bits=64),
                         taps=[float(tap) for tap in entry["taps"]])
                for entry in json.loads(file.read_bytes())["echo_paths"]]
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{file} is not a saved echo path") from error
