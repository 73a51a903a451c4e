"""The two networks, and all in which their trainings differ."""

from dataclasses import dataclass
from typing import Callable

import numpy as np

import calls
import noisy_calls
from corpus import Corpus


@dataclass(frozen=True)
class Task:
    name: str
    file_stem: str
    steps: int
    # New calls come after so many steps. A call that is seen too often is learnt by heart.
    reuse: int
    simulate: Callable[[Corpus, np.random.Generator], calls.Call]
    # What is left of the unwanted sound counts this much more than voice that is lost, in a frame
    # without a voice and in one with it.
    excess_alone: float
    excess_under_voice: float
    # What each of the engine's contrasts may cost: the dB that the mean talker and the worst ones
    # lose, added up.
    costs_db: tuple[float, ...]


TASKS = {
    task.name: task
    for task in (Task("echo", "weights", 70000, 34, calls.simulate, 6.0, 1.3, (1.5,)),
                 Task("noise", "noise-weights", 56000, 24, noisy_calls.simulate, 1.5, 1.0,
                      (0.0, 0.0, 2.5, 5.0)))
}
