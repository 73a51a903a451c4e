"""The training loop, and its checkpoints."""

import copy
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch

import weights
from corpus import Failure
from examples import CHUNK, Layout, Shards
from fast_layers import FAST
from loss import STRIDE, loss
from network import Network
from optimiser import Optimiser

CALLS = 48  # Side by side in a batch.
LEARNING_RATE = 3e-3
WARM_UP_STEPS = 100
# Calls are drawn from the newest shards, of which there are at first only a few.
FIRST_SHARDS = 8
WINDOW = 130
# Trained weights would lose what they know to long steps, and to a few calls.
REFINING_RATE = 1e-3
REFINING_SHARDS = 30
# The share of the inputs that is dropped, and the size of an offset that lasts for a chunk.
DROPOUT = 0.06
INPUT_OFFSET = 0.1
REPORT_STEPS = 250
JUDGE_STEPS = 2000
# The held-out loss varies by this share from one checkpoint to the next. A smaller lead is luck,
# and the last checkpoint has had the time to settle on rare kinds of call.
SCATTER = 0.01
CHECK_FRAMES = 24


@dataclass(frozen=True)
class Plan:
    """What a resumed run must share with the first."""
    seed: int
    steps: int
    steps_a_shard: int
    calls_a_shard: int
    audio: str
    refines: str | None


def side_by_side(chunks: list[list[np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """As bytes, since NumPy copies records field by field."""
    frames, labels = (np.stack([part.view(f"V{part.itemsize}") for part in parts],
                               1).view(parts[0].dtype) for parts in zip(*chunks))
    return frames, labels


class Trainer:
    def __init__(self, plan: Plan, layout: Layout, shards: Shards, home: Path) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        torch.manual_seed(plan.seed)
        self.plan, self.shards, self.home = plan, shards, home
        self.network = Network(layout)
        self.optimiser = Optimiser(self.network)
        self.state = torch.zeros(1, CALLS, layout.hidden)
        self.kept = ((torch.rand(4 * CHUNK, CALLS, layout.inputs) > DROPOUT) /
                     (1 - DROPOUT)).to(FAST)
        self.step = 0
        # The least loss on the calls that are held out, and the network that had it.
        self.best = (float("inf"), copy.deepcopy(self.network.state_dict()))
        # For each call of the batch: its shard, its place in that, and the frames that are done.
        self.places: list[tuple[int, float, int] | None] = [None] * CALLS
        self.calls: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        if (home / "checkpoint.pt").exists():
            self.resume()
        elif plan.refines:
            weights.read(self.network, Path(plan.refines))

    def resume(self) -> None:
        saved = torch.load(self.home / "checkpoint.pt")
        if saved["plan"] != asdict(self.plan):
            raise Failure(f"{self.home} holds another training, {saved['plan']}. Give the same "
                          "options to resume it, or remove the folder to start anew")
        self.network.load_state_dict(saved["network"])
        self.optimiser.load(saved["optimiser"])
        self.state, self.step, self.places = saved["state"], saved["step"], saved["places"]
        self.best = saved["best"]
        print(f"Resuming at step {self.step}", flush=True)

    def save(self) -> None:
        torch.save(
            {
                "plan": asdict(self.plan),
                "network": self.network.state_dict(),
                "optimiser": self.optimiser.state(),
                "state": self.state,
                "step": self.step,
                "best": self.best,
                "places": self.places
            }, self.home / "checkpoint.part")
        (self.home / "checkpoint.part").rename(self.home / "checkpoint.pt")
        weights.write(self.network, self.home / f"{self.shards.task.file_stem}.bin")

    def shard_end(self, step: int) -> int:
        first = REFINING_SHARDS if self.plan.refines else FIRST_SHARDS
        return first + step // self.plan.steps_a_shard

    def next_batch(self) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng([self.plan.seed, self.step])
        end = self.shard_end(self.step)
        first = max(0, end - WINDOW)
        if self.step % self.plan.steps_a_shard == 0 or not self.calls:
            self.shards.order(first, min(end + Shards.AHEAD, self.shard_end(self.plan.steps)))
            self.shards.discard(first - Shards.AHEAD)
        chunks = []
        for slot, place in enumerate(self.places):
            if place is None:
                place = (int(rng.integers(first, end)), rng.random(), 0)
                self.state[:, slot] = 0
                self.calls.pop(slot, None)
            shard, choice, done = place
            if slot not in self.calls:
                self.calls[slot] = self.shards.call(shard, choice)
            chunks.append([part[done:done + CHUNK] for part in self.calls[slot]])
            more = done + CHUNK < len(self.calls[slot][0])
            self.places[slot] = (shard, choice, done + CHUNK) if more else None
        return side_by_side(chunks)

    def forward(self, frames: np.ndarray, labels: np.ndarray, state: torch.Tensor,
                turn: int) -> tuple[dict[str, torch.Tensor], torch.Tensor]:
        inputs = torch.from_numpy(np.ascontiguousarray(frames["inputs"])).to(FAST)
        inputs *= weights.input_step(self.network, 0)
        if torch.is_grad_enabled():
            self.disturb(inputs)
        judged = slice(turn % STRIDE, None, STRIDE)
        outputs, state = self.network(inputs, state, FAST, judged)
        return loss(self.shards.task, self.network, outputs, frames, labels, judged), state

    def disturb(self, inputs: torch.Tensor) -> None:
        """Keeps the network from knowing a call by heart, and from leaning on one input."""
        rng = np.random.default_rng([self.plan.seed, self.step, 1])
        first = int(rng.integers(len(self.kept) - CHUNK))
        inputs *= self.kept[first:first + CHUNK]
        inputs += torch.tensor(rng.normal(0, INPUT_OFFSET, inputs.shape[1:]), dtype=FAST)

    def judge(self) -> float:
        """The loss on the calls that are held out. The best network so far is kept."""
        calls = sorted(self.shards.held_out(), key=lambda call: -len(call[0]))
        state = torch.zeros(1, len(calls), self.network.layout.hidden)
        total = 0.0
        with torch.no_grad():
            for done in range(0, len(calls[0][0]), CHUNK):
                chunks = [[part[done:done + CHUNK] for part in call] for call in calls
                          if done < len(call[0])]
                terms, state = self.forward(*side_by_side(chunks), state[:, :len(chunks)], 0)
                total += len(chunks) * sum(map(float, terms.values()))
        total /= sum(len(frames) for frames, _ in calls) / CHUNK
        if total < self.best[0]:
            self.best = (total, copy.deepcopy(self.network.state_dict()))
        return total

    def learn(self) -> dict[str, float]:
        terms, state = self.forward(*self.next_batch(), self.state, self.step)
        self.network.zero_grad()
        torch.stack(list(terms.values())).sum().backward()
        if torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0).isfinite():
            left = 1 - self.step / self.plan.steps
            rate = REFINING_RATE if self.plan.refines else LEARNING_RATE
            self.optimiser.step(rate * min((self.step + 1) / WARM_UP_STEPS, 1.0, left / 0.7))
        self.state = state.detach().clone()
        self.step += 1
        return {name: float(value) for name, value in terms.items()}

    def run(self, until: int) -> None:
        started, first_step = time.monotonic(), self.step
        recent: list[dict[str, float]] = []
        while self.step < until:
            recent.append(self.learn())
            if self.step % REPORT_STEPS == 0 or self.step == until:
                judging = self.step % JUDGE_STEPS == 0 or self.step == self.plan.steps
                held_out = f"  held out {self.judge():.4f}" if judging else ""
                self.save()
                left_s = (time.monotonic() - started) / (self.step - first_step) * (self.plan.steps
                                                                                    - self.step)
                terms = "  ".join(f"{name} {np.mean([each[name] for each in recent]):.4f}"
                                  for name in recent[0])
                print(f"step {self.step} of {self.plan.steps}  {terms}{held_out}  "
                      f"{left_s / 60:.0f} min left", flush=True)
                recent = []

    def choose_checkpoint(self) -> None:
        """The last one, unless an earlier one is clearly better on the held-out calls."""
        if self.judge() > (1 + SCATTER) * self.best[0]:
            self.network.load_state_dict(self.best[1])

    def export(self, weights_path: Path, check_path: Path) -> None:
        self.choose_checkpoint()
        frames, _ = self.shards.held_out()[0]
        middle = len(frames) // 2
        weights.write_check(weights.write(self.network, weights_path), self.shards.fingerprint(),
                            frames[middle:middle + CHECK_FRAMES], check_path)
