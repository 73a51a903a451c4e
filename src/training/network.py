"""The network and the gains, as network.cpp and gains.cpp compute them."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from examples import PRESENT, Layout
from fast_layers import dense, recur, tanh


def curve(layout: Layout, knots: int) -> Tensor:
    """The matrix that takes values at the knots to values at the cells."""
    places = np.array(layout.band_of_cell) * (knots - 1) / (layout.bands - 1)
    return torch.tensor(np.maximum(0, 1 - np.abs(places - np.arange(knots)[:, None])),
                        dtype=torch.float32)


class Network(nn.Module):
    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        slopes = 1 + layout.cues - layout.causes
        self.sizes = [
            layout.bands, layout.causes * layout.cause_knots, slopes * layout.slope_knots,
            len(PRESENT)
        ]
        self.encoder = nn.Linear(layout.inputs, layout.hidden)
        self.memory = nn.GRU(layout.hidden, layout.hidden)
        self.decoder = nn.Linear(2 * layout.hidden, layout.hidden)
        self.head = nn.Linear(layout.hidden, sum(self.sizes))
        self.offset_curve = 2.0 * curve(layout, layout.bands)
        self.cause_curve = 4.0 * math.log(2) * curve(layout, layout.cause_knots)
        self.slope_curve = 0.25 * curve(layout, layout.slope_knots)
        with torch.no_grad():
            self.head.weight *= 0.2
            self.head.bias[self.sizes[0]:sum(self.sizes[:2])] = -1.0
            # Some units start out with a long memory.
            self.memory.bias_hh_l0[layout.hidden:2 * layout.hidden] = torch.linspace(
                -1, 3.5, layout.hidden)

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        """Weights and biases, in the order of the file."""
        memory = self.memory
        return [(self.encoder.weight, self.encoder.bias), (memory.weight_ih_l0, memory.bias_ih_l0),
                (memory.weight_hh_l0, memory.bias_hh_l0), (self.decoder.weight, self.decoder.bias),
                (self.head.weight, self.head.bias)]

    def forward(self, inputs: Tensor, state: Tensor, kind: torch.dtype = torch.float32,
                answered: slice = slice(None)) -> tuple[Tensor, Tensor]:
        """Inputs are by time and call, and `kind` is the precision of the large products. Returns
        the outputs at the times that are `answered`, and the new state."""
        encoded = tanh(dense(inputs, self.encoder.weight, self.encoder.bias, kind))
        # The recurrent unit takes frames in pairs, so the first of each sees the state before it.
        states = recur(self.memory, encoded.unflatten(0, (-1, 2)).mean(1), state[0], kind)
        times = torch.arange(len(inputs))[answered]
        remembered = torch.cat([state, states]).index_select(0, (times + 1) >> 1)
        both = torch.cat([remembered, encoded[answered]], -1)
        decoded = tanh(dense(both, self.decoder.weight, self.decoder.bias, kind))
        return dense(decoded, self.head.weight, self.head.bias, kind), states[-1:]

    def gain_logits(self, outputs: Tensor, cues: list[Tensor]) -> Tensor:
        """Outputs are by frame, and each cue by frame and cell."""
        layout = self.layout
        offsets, amounts, slopes, _ = outputs.split(self.sizes, -1)
        echo = sum(
            torch.addmm(cue, amount, self.cause_curve, beta=math.log(2)).exp()
            for cue, amount in zip(cues, amounts.split(layout.cause_knots, -1)))
        assert isinstance(echo, Tensor)
        first, *others = slopes.split(layout.slope_knots, -1)
        logits = torch.addcmul(offsets @ self.offset_curve, (first + 2.0) @ self.slope_curve,
                               echo.log(), value=-1 / math.log(2))
        for slope, cue in zip(others, cues[layout.causes:]):
            logits = torch.addcmul(logits, slope @ self.slope_curve, cue)
        return logits
