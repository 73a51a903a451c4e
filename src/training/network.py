"""A network's weights, and the calls into learner/, which runs it and finds its gradient."""

import ctypes
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from examples import CHUNK, PRESENT, STRIDE, Layout, Recording
from tasks import Task

TERMS = ("detail", "chunk", "erased", "labels")
# See learner/chunk.h.
CHUNK_RECORD = np.dtype([(name, np.uintp) for name in ("frames", "labels", "factors", "offsets",
                                                       "state", "answers", "first_judged")]
                        + [("terms", "f4", len(TERMS))])
CACHE_LINE = 64


def pointer(values: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(values.ctypes.data)


@dataclass
class Playing:
    """A call on its way through the network, which is judged on every STRIDEth frame from `phase`.
    Its `answers`, if any, take those frames' logits."""
    call: Recording
    state: np.ndarray
    phase: int = 0
    done: int = 0
    answers: np.ndarray | None = None

    @property
    def ended(self) -> bool:
        return self.done + CHUNK > len(self.call[0])


class Network:
    def __init__(self, layout: Layout, task: Task, library: Path) -> None:
        self.layout, self.task = layout, task
        self.library = ctypes.CDLL(str(library.resolve()))
        self.is_noise = ctypes.c_bool(task.name == "noise")
        hidden = layout.hidden
        sizes = {
            "encoder": (layout.used_inputs, hidden),
            "from_input": (hidden, 3 * hidden),
            "from_state": (hidden, 3 * hidden),
            "decoder": (2 * hidden, hidden),
            "head": (hidden, layout.outputs)
        }
        # The dense layers, and all weights as in learner/learner.cpp.
        self.dense = list(sizes)
        self.record = np.dtype([(name, [("weights", "f4", size), ("bias", "f4", size[1])])
                                for name, size in sizes.items()]
                               + [("cells", [("weights", "f4",
                                              (layout.cell_inputs, layout.units))])])
        self.values = self.zeros()
        self.layers = self.layers_of(self.values)

    def zeros(self) -> np.ndarray:
        """As many floats as there are weights, from the start of a cache line."""
        memory = np.zeros(self.record.itemsize + CACHE_LINE, np.uint8)
        return memory[-memory.ctypes.data % CACHE_LINE:][:self.record.itemsize].view(np.float32)

    def layers_of(self, values: np.ndarray) -> np.ndarray:
        return values.view(self.record).reshape(())

    def randomise(self, rng: np.random.Generator) -> None:
        layout, layers = self.layout, self.layers
        for name in [*self.dense, "cells"]:
            weights = layers[name]["weights"]
            size = {"head": 0.2, "cells": 1.7}.get(name, 1) / np.sqrt(len(weights))
            weights[:] = rng.uniform(-size, size, weights.shape)
        # Each unit over the cells starts with a vote, and some recurrent ones with a long memory.
        votes = np.tile(rng.uniform(-2, 2, layout.units), layout.vote_knots)
        layers["head"]["bias"][layout.first_vote:][:len(votes)] = votes
        layers["from_state"]["bias"][layout.hidden:2 * layout.hidden] = np.linspace(
            -1, 3.5, layout.hidden)

    def start(self, call: Recording, phase: int = 0) -> Playing:
        return Playing(call, np.zeros(self.layout.hidden, np.float32), phase)

    def advance(self, calls: list[Playing], factors: list[np.ndarray], offsets: list[np.ndarray],
                gradient: np.ndarray | None = None) -> np.ndarray:
        """Plays a chunk of each call, with its inputs multiplied by frame and then offset. Returns
        each one's terms of the loss, and adds the gradient of their sum."""
        chunks = np.array([
            (*(part[each.done:].ctypes.data for part in each.call), factor.ctypes.data,
             offset.ctypes.data, each.state.ctypes.data,
             0 if each.answers is None else each.answers[each.done:].ctypes.data, each.phase, 0)
            for each, factor, offset in zip(calls, factors, offsets, strict=True)
        ], CHUNK_RECORD)
        excess = np.array([self.task.excess_alone, self.task.excess_under_voice], np.float32)
        self.library.run_chunks(self.is_noise, pointer(self.values),
                                pointer(chunks), ctypes.c_size_t(len(chunks)), pointer(excess),
                                None if gradient is None else pointer(gradient))
        for each in calls:
            each.done += CHUNK
        return chunks["terms"]

    def play(self, calls: list[Playing], gradient: np.ndarray | None = None) -> np.ndarray:
        """The terms of all chunks of these calls, undisturbed."""
        ones = np.ones((CHUNK, self.layout.inputs), np.float32)
        zeros = np.zeros_like(ones[0])
        terms = []
        while calls := [each for each in calls if not each.ended]:
            terms.append(self.advance(calls, [ones] * len(calls), [zeros] * len(calls), gradient))
        return np.concatenate(terms)

    def answers(self, calls: list[Recording]) -> list[np.ndarray]:
        """For each call and frame: the logits of the gains, and those of what is PRESENT."""
        result = [np.zeros((len(frames), self.layout.cells + len(PRESENT)), np.float32)
                  for frames, _ in calls]
        for phase in range(STRIDE):
            playing = [self.start(call, phase) for call in calls]
            for each, answers in zip(playing, result):
                each.answers = answers
            self.play(playing)
        return result
