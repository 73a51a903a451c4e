"""The engine's frames of simulated calls, made ahead of the training by other processes."""

import fcntl
import json
import multiprocessing
import subprocess
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import calls
from corpus import Corpus, Failure
from tasks import Task

# See learner/chunk.h.
CHUNK = 96
STRIDE = 3
# The shards with these numbers are made of the audio that is held out, whatever the seed.
HELD_OUT_SHARDS = range(90000, 90012)


@dataclass(frozen=True)
class Layout:
    """See layout.h."""
    cells: int
    inputs: int
    used_inputs: int
    cues: int
    hidden: int
    outputs: int
    cell_inputs: int
    units: int
    first_vote: int
    vote_knots: int
    input_step: float

    @staticmethod
    def of(program: Path, task: Task) -> "Layout":
        return Layout(**json.loads(subprocess.check_output([program, task.name, "layout"])))

    def record(self) -> np.dtype:
        """See example.h."""
        return np.dtype([("end", "<i4"), ("heard", "<f4"), ("wanted", "<f4"), ("echo", "<f4"),
                         ("inputs", "i1", self.inputs), ("cues", "i1", (self.cues, self.cells)),
                         ("power", "u1", self.cells), ("target", "u1", self.cells)])


# What the network's last outputs say is there, in their order.
PRESENT = ("voice", "echo", "wanted")
LABELS = np.dtype([("scale", "<f4"), ("present", "<f4", len(PRESENT)),
                   ("weight", "<f4", len(PRESENT))])
# The frames of a call, and their labels.
Recording = tuple[np.ndarray, np.ndarray]


def label(call: calls.Call, frames: np.ndarray) -> np.ndarray:
    """For each frame: the call's scale of power, what is there, and how much that counts."""
    def power_at_frames(samples: np.ndarray) -> np.ndarray:
        step = call.rate // 250
        pieces = samples[:len(samples) // step * step].reshape(-1, step)
        powers = np.convolve(np.einsum("ij,ij->i", pieces, pieces), np.ones(5) / (5 * step))
        return np.asarray(powers[frames["end"] // step - 1])

    def usual(powers: np.ndarray) -> float:
        return float(powers[powers > 0.03 * powers.mean()].mean()) if powers.any() else 0.0

    labels = np.zeros(len(frames), LABELS)
    # A rumble hides no voice, however loud it is.
    high_pass = signal.butter(2, 300, "highpass", fs=call.rate, output="sos").astype(np.float32)
    powers = np.array([[power_at_frames(part), power_at_frames(signal.sosfilt(high_pass, part))]
                       for part in (call.wanted, call.echo, call.background)])
    wanted = powers[0, 0]
    wanted_over_noise, echo_over_noise = (powers[:2] / (powers[2] + 3e-15)).max(axis=1)
    # Errors are measured against a level between the voice's and the microphone's.
    heard = usual(frames["heard"]) + 1e-12
    labels["scale"] = heard ** 0.4 * (usual(frames["wanted"]) or 0.5 * heard) ** 0.6
    # A talker may step away, so the level is that of the second around each frame.
    most = usual(wanted)
    level = np.clip(0.3 * ndimage.maximum_filter1d(wanted, 125), 2e-3 * most, most)
    sounding = (wanted > 0.02 * level) & (wanted_over_noise > 2)
    # A voice counts through its short pauses, and its faint edges count neither way.
    lately = ndimage.maximum_filter1d(sounding, 9, origin=4)
    nearby = ndimage.maximum_filter1d((wanted > 5e-4 * level) & (wanted_over_noise > 0.3), 21,
                                      origin=8)
    sure = lately | ~nearby
    echoing = ndimage.maximum_filter1d(echo_over_noise > 3, 25, origin=12)
    labels["present"] = np.c_[lately & call.has_voice, echoing, lately]
    # The first 0.3 s of a turn say how soon an assistant falls silent.
    begins = lately & ~np.r_[np.zeros(38, bool),
                             ndimage.maximum_filter1d(sounding, 61, origin=30)][:len(frames)]
    # A headset's voice is removed if it is taken for an echo, so that mistake counts most.
    labels["weight"] = np.c_[sure * (1.0 + 2.0 * begins if call.has_voice else 0.3),
                             np.where(lately & ~echoing, 1.5, 0.3), sure * 0.5]
    return labels


def make_shard(program: Path, task: Task, corpus_home: Path, seed: int, size: int, index: int,
               path: Path) -> None:
    held_out = index in HELD_OUT_SHARDS
    corpus, record = Corpus(corpus_home, held_out), Layout.of(program, task).record()
    frames, labels = [], []
    with subprocess.Popen([program, task.name], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as engine:
        assert engine.stdin and engine.stdout
        for pipe in (engine.stdin, engine.stdout):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
        for number in range(size):
            call = task.simulate(corpus,
                                 np.random.default_rng([0 if held_out else seed, index, number]))
            engine.stdin.write(
                np.array([call.rate, call.block_length, call.partitions, len(call.far),
                          len(call.microphone)], "<i4").tobytes())
            for samples in (np.stack(call.far, 1), call.microphone, call.wanted, call.background):
                engine.stdin.write(np.ascontiguousarray(samples, "<f4").data)
            engine.stdin.flush()
            if len(count := engine.stdout.read(4)) < 4:
                raise Failure(f"{program} ended early")
            made = np.frombuffer(
                engine.stdout.read(int.from_bytes(count, "little") * record.itemsize), record)
            frames.append(made[:len(made) // CHUNK * CHUNK])
            labels.append(label(call, made)[:len(frames[-1])])
    for suffix, parts in ((".frames", frames), (".labels", labels)):
        with path.with_suffix(suffix).open("wb") as file:
            file.writelines(part.data for part in parts)
    # The last file says that the shard is whole.
    np.save(path.with_suffix(".part.npy"),
            np.unique(np.cumsum([0] + [len(part) for part in frames])))
    path.with_suffix(".part.npy").rename(path.with_suffix(".starts.npy"))


class Shards:
    """Each holds `size` calls, which follow from the seed and its number alone. So a lost one is
    made again."""

    AHEAD = 8

    def __init__(self, program: Path, task: Task, corpus_home: Path, home: Path, seed: int,
                 size: int, workers: int) -> None:
        self.program, self.task, self.size = program, task, size
        self.arguments = (program, task, corpus_home, seed, size)
        self.home = home
        self.layout = Layout.of(program, task)
        self.pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
        self.pending: dict[int, Future[None]] = {}
        self.opened: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        home.mkdir(parents=True, exist_ok=True)

    def path(self, index: int) -> Path:
        return self.home / f"{index:05}"

    def order(self, first: int, end: int) -> None:
        for index in range(first, end):
            if index not in self.pending and not self.path(index).with_suffix(
                    ".starts.npy").exists():
                self.pending[index] = self.pool.submit(make_shard, *self.arguments, index,
                                                       self.path(index))

    def call(self, index: int, choice: float) -> Recording:
        """The frames and labels of one call of a shard; `choice` is from 0 up to 1."""
        self.order(index, index + 1)
        if index in self.pending:
            self.pending.pop(index).result()
        if index not in self.opened:
            path = self.path(index)
            self.opened[index] = (np.load(path.with_suffix(".starts.npy")),
                                  np.memmap(path.with_suffix(".frames"), self.layout.record(), "r"),
                                  np.memmap(path.with_suffix(".labels"), LABELS, "r"))
        starts, *parts = self.opened[index]
        number = int(choice * (len(starts) - 1))
        frames, labels = (np.asarray(part[starts[number]:starts[number + 1]]) for part in parts)
        return frames, labels

    def held_out(self) -> list[Recording]:
        return [
            self.call(index, (number + 0.5) / self.size) for index in HELD_OUT_SHARDS
            for number in range(self.size)
        ]

    def fingerprint(self) -> bytes:
        """See fingerprint.h."""
        return subprocess.check_output([self.program, self.task.name, "fingerprint"])

    def discard_before(self, end: int) -> None:
        """A call that is being played stays whole."""
        for path in sorted(self.home.iterdir(), reverse=True):
            if (index := int(path.name.split(".")[0])) < end:
                self.opened.pop(index, None)
                path.unlink()

    def close(self) -> None:
        self.pool.shutdown(cancel_futures=True)
