"""How well `near-active` reports a user who talks into the echo of real devices."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from support import audio, pipeline
from support.audio import Samples
from support.measures import level_db
from support.speech import LEVEL_DB, at_level, recorded
from tools.common.report import table
from tools.compare.case import Case

FIRST_S = 4
EVERY_S = 3
UNDER_THE_ECHO_DB = 10
IN_TIME_S = 0.3


def _starts_s(case: Case, microphone: Samples, properties: list[str]) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        far_path, microphone_path, output = (Path(folder) / f"{name}.wav" for name in "fmo")
        audio.write(far_path, case.far, case.rate, "FLOAT")
        audio.write(microphone_path, microphone, case.rate, "FLOAT")
        # A short interval makes each block a buffer, so that a message has its block's time.
        printed = pipeline.run(far_path, microphone_path, output,
                               ["voice-detection=true", "interval=1000000", *properties])
    return [int(time) / 1e9 for time in
            re.findall(r"near-active=\(boolean\)true, timestamp=\(guint64\)(\d+)", printed)]


def _words(index: int, rate: int) -> Samples:
    """A second of speech, from the first 20 ms of it that are near its level."""
    speech, step = recorded(index % 2, 20, rate)[index * rate % (15 * rate):], rate // 50
    first = next(start for start in range(0, len(speech), step)
                 if level_db(speech[start:start + step]) > LEVEL_DB - 6)
    return speech[first:first + rate]


def as_table(echoes: Iterable[Case]) -> str:
    """Each case holds an echo alone."""
    settings: dict[str, list[str]] = {"The defaults": [],
                                      "With noise suppression": ["noise-suppression=true"]}
    counts = {name: np.zeros(2, int) for name in settings}
    barge_ins, seconds = 0, 0.0
    for case in echoes:
        talking = case.microphone.copy()
        moments = range(FIRST_S, len(talking) // case.rate, EVERY_S)
        for moment in moments:
            talking[moment * case.rate:][:case.rate] += at_level(
                _words(barge_ins, case.rate),
                level_db(case.microphone[case.measured]) - UNDER_THE_ECHO_DB)
            barge_ins += 1
        seconds += len(talking) / case.rate
        for name, properties in settings.items():
            starts = _starts_s(case, talking, properties)
            counts[name][0] += sum(any(0 <= start - moment <= IN_TIME_S for start in starts)
                                   for moment in moments)
            counts[name][1] += len(_starts_s(case, case.microphone, properties))
    return table(["Barge-ins", f"Reported within {1000 * IN_TIME_S:.0f} ms", "False starts"],
                 [[name, f"{found} of {barge_ins}", f"{false} in {seconds:.0f} s"]
                  for name, (found, false) in counts.items()])
