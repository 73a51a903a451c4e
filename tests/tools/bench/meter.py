"""Drives the `measure` program."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from support.audio import Samples
from support.tool import build_dir, measured_rows, output_dir, plugin_file
from tools.bench.calls import Call

# Long enough that filling the caches after another contender's turn does not count.
SLICE_S = 1.0
WEIGHED_S = 3

Trial = tuple[str, Call]  # A contender, as contenders.h names it, and what it plays.


class Meter:
    def __init__(self, call_s: float, rounds: int) -> None:
        self.call_s = call_s
        self.rounds = rounds
        self._files: dict[Call, tuple[Path, Path]] = {}

    def loads(self, trials: Mapping[str, Trial], seconds: float, from_s: float = 0,
              copies: int = 1) -> dict[str, float]:
        """The part of a core that one instance takes, from `from_s` until `seconds`."""
        slice_s = min(SLICE_S, seconds)
        rows = self._run(["time", seconds, slice_s, self.rounds, copies], *trials.values())
        return {name: float(np.mean(rows[str(index)][round(from_s / slice_s):])) / slice_s / copies
                for index, name in enumerate(trials)}

    def block_times_s(self, trial: Trial) -> Samples:
        return np.array(self._run(["time", trial[1].seconds, 0, self.rounds, 1], trial)["0"])

    def heap_mib(self, trial: Trial) -> float:
        return self._run(["memory", min(WEIGHED_S, trial[1].seconds)], trial)["heap"][0]

    def start_s(self, trial: Trial) -> float:
        return min(self._run(["start", 1], trial)["start"][0] for _ in range(self.rounds))

    def _run(self, job: list[object], *trials: Trial) -> dict[str, list[float]]:
        words = [build_dir() / "tests/tools/bench/measure", plugin_file(), *job]
        for contender, call in trials:
            if call not in self._files:
                self._files[call] = call.write(output_dir("bench"))
            words += [contender, call.rate, call.far_channels, call.near_channels,
                      *self._files[call]]
        # GLib before 2.76 keeps freed slices for itself, which would hide them from the count.
        return measured_rows(list(map(str, words)), env={"G_SLICE": "always-malloc"})
