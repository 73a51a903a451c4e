"""The training loop, and its checkpoints."""

import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

import weights
from corpus import Failure
from examples import CHUNK, STRIDE, Shards
from network import TERMS, Network, Playing
from optimiser import Optimiser

CALLS = 48  # Side by side in a batch.
# So many batches take turns. Steps in a row on the same calls would all err the same way.
BATCHES = 24
LEARNING_RATE = 2e-3
WARM_UP_STEPS = 100
# Calls are drawn from the newest shards, of which there are at first only a few.
FIRST_SHARDS = 8
WINDOW = 180
# Trained weights would lose what they know to long steps, and to a few calls.
REFINING_RATE = 3e-4
REFINING_SHARDS = 30
# The share of the inputs that is dropped, and the size of an offset that lasts for a chunk. They
# keep the network from knowing a call by heart, and from leaning on one input.
DROPOUT = 0.06
INPUT_OFFSET = 0.1
DISTURBANCES = 600
REPORT_STEPS = 250
JUDGE_STEPS = 2000
# The held-out loss varies by this share from one checkpoint to the next. A smaller lead is luck,
# and the last checkpoint has had the time to settle on rare kinds of call.
SCATTER = 0.01


@dataclass(frozen=True)
class Plan:
    """What a resumed run must share with the first."""
    seed: int
    steps: int
    steps_a_shard: int
    calls_a_shard: int
    audio: str
    refines: str | None


class Trainer:
    def __init__(self, plan: Plan, shards: Shards, home: Path) -> None:
        self.plan, self.shards, self.home = plan, shards, home
        self.network = Network(shards.layout, shards.task, shards.program.with_name("learner.so"))
        self.optimiser = Optimiser(self.network)
        rng = np.random.default_rng(plan.seed)
        self.network.randomise(rng)
        size = (DISTURBANCES + CHUNK, shards.layout.inputs)
        self.factors = ((rng.random(size) > DROPOUT) / (1 - DROPOUT)).astype(np.float32)
        self.offsets = rng.normal(0, INPUT_OFFSET, size).astype(np.float32)
        self.step = 0
        # The least loss on the calls that are held out, and the weights that had it.
        self.best = (float("inf"), self.network.values.copy())
        # For each call of the batches: its shard and its place in that, and how far it has come.
        self.batch: dict[int, tuple[tuple[int, float], Playing]] = {}
        if (home / "checkpoint.npz").exists():
            self.resume()
        elif plan.refines:
            weights.read(self.network, Path(plan.refines))

    def resume(self) -> None:
        saved = np.load(self.home / "checkpoint.npz")
        facts = json.loads(str(saved["facts"]))
        if facts["plan"] != asdict(self.plan):
            raise Failure(f"{self.home} holds another training, {facts['plan']}. Give the same "
                          "options to resume it, or remove the folder to start anew")
        self.network.values[:], self.optimiser.moments[:] = saved["values"], saved["moments"]
        self.step, self.best = facts["step"], (facts["best"], saved["best"])
        for slot, ((place, phase, done), state) in enumerate(zip(facts["batch"], saved["states"])):
            self.batch[slot] = (place, Playing(self.shards.call(*place), state, phase, done))
        print(f"Resuming at step {self.step}", flush=True)

    def save(self) -> None:
        facts = {
            "plan": asdict(self.plan),
            "step": self.step,
            "best": self.best[0],
            "batch": [(place, each.phase, each.done) for place, each in self.batch.values()]
        }
        np.savez(self.home / "part.npz", facts=json.dumps(facts), values=self.network.values,
                 moments=self.optimiser.moments, best=self.best[1],
                 states=[each.state for _, each in self.batch.values()])
        (self.home / "part.npz").rename(self.home / "checkpoint.npz")
        weights.write(self.network, self.home / f"{self.shards.task.file_stem}.bin")

    def shard_end(self, step: int) -> int:
        first = REFINING_SHARDS if self.plan.refines else FIRST_SHARDS
        # The first calls would be seen most, so new ones come faster until the window is full.
        due = step // self.plan.steps_a_shard
        return first + due + min(due, WINDOW // 2)

    def next_batch(self, rng: np.random.Generator) -> list[Playing]:
        end = self.shard_end(self.step)
        first = max(0, end - WINDOW)
        if self.step % self.plan.steps_a_shard == 0:
            self.shards.order(first, min(end + Shards.AHEAD, self.shard_end(self.plan.steps)))
            self.shards.discard_before(first - Shards.AHEAD)
        slots = range(self.step % BATCHES * CALLS, (self.step % BATCHES + 1) * CALLS)
        for slot in slots:
            if slot not in self.batch or self.batch[slot][1].ended:
                place = (int(rng.integers(first, end)), rng.random())
                self.batch[slot] = (place, self.network.start(self.shards.call(*place),
                                                              int(rng.integers(STRIDE))))
        return [self.batch[slot][1] for slot in slots]

    def judge(self) -> float:
        """The loss on the calls that are held out. The best network so far is kept."""
        calls = [self.network.start(call) for call in self.shards.held_out()]
        total = float(self.network.play(calls).sum(axis=1).mean())
        if total < self.best[0]:
            self.best = (total, self.network.values.copy())
        return total

    def learn(self) -> np.ndarray:
        rng = np.random.default_rng([self.plan.seed, self.step])
        calls, gradient = self.next_batch(rng), self.network.zeros()
        factors, offsets = ([table[first:] for first in rng.integers(DISTURBANCES, size=CALLS)]
                            for table in (self.factors, self.offsets))
        terms = self.network.advance(calls, factors, offsets, gradient)
        self.step += 1
        if np.isfinite(size := float(np.linalg.norm(gradient))):
            gradient /= max(size, CALLS)
            left = 1 - (self.step - 1) / self.plan.steps
            rate = REFINING_RATE if self.plan.refines else LEARNING_RATE
            self.optimiser.step(gradient, rate * min(self.step / WARM_UP_STEPS, 1.0, left / 0.7),
                                self.step)
        return np.asarray(terms.mean(axis=0))

    def run(self, until: int) -> None:
        started, first_step = time.monotonic(), self.step
        recent = []
        while self.step < until:
            recent.append(self.learn())
            if self.step % REPORT_STEPS == 0 or self.step == until:
                judging = self.step % JUDGE_STEPS == 0 or self.step == self.plan.steps
                held_out = f"  held out {self.judge():.4f}" if judging else ""
                self.save()
                left_s = (time.monotonic() - started) / (self.step - first_step) * (self.plan.steps
                                                                                    - self.step)
                terms = "  ".join(f"{name} {value:.4f}"
                                  for name, value in zip(TERMS, np.mean(recent, axis=0)))
                print(f"step {self.step} of {self.plan.steps}  {terms}{held_out}  "
                      f"{left_s / 60:.0f} min left", flush=True)
                recent = []

    def choose_checkpoint(self) -> None:
        """The last one, unless an earlier one is clearly better on the held-out calls."""
        if self.judge() > (1 + SCATTER) * self.best[0]:
            self.network.values[:] = self.best[1]

    def export(self, weights_path: Path, check_path: Path) -> None:
        """From here on the network has the file's weights, which are rounded."""
        self.choose_checkpoint()
        weights.write(self.network, weights_path)
        weights.read(self.network, weights_path)
        weights.write_check(self.network, self.shards.fingerprint(), self.shards.held_out()[0],
                            check_path)
