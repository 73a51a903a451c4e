"""PyTorch's dense layer and gated recurrent unit, at a third of their time on one core."""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

# Products of bfloat16 are four times as fast where the processor has them, and far slower where it
# has not. Their 8 bits are no fewer than the engine's.
FAST = torch.bfloat16 if "avx512_bf16" in Path("/proc/cpuinfo").read_text() else torch.float32


def dense(inputs: Tensor, weight: Tensor, bias: Tensor, kind: torch.dtype) -> Tensor:
    return (inputs.to(kind) @ weight.to(kind).T).float() + bias


class Recurrence(torch.autograd.Function):
    """The loop of nn.GRU. The weights' gradient is one large product, not one for each step."""
    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        driven, state, weight, bias, kind = arguments
        size, matrix = state.shape[1], weight.to(kind).T
        states = torch.empty(len(driven) + 1, *state.shape)
        states[0] = state
        parts, fresh = torch.empty_like(driven), torch.empty_like(states[1:])
        for step, drive in enumerate(driven):
            part = torch.add(states[step].to(kind) @ matrix, bias, out=parts[step])
            gates = part[:, :2 * size].add_(drive[:, :2 * size]).sigmoid_()
            torch.addcmul(drive[:, 2 * size:], gates[:, :size], part[:, 2 * size:], out=fresh[step])
            fresh[step].mul_(2).sigmoid_().mul_(2).sub_(1)
            torch.lerp(fresh[step], states[step], gates[:, size:], out=states[step + 1])
        ctx.saved = (states, parts, fresh, matrix)
        return states[1:].clone()

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> tuple[Tensor | None, ...]:
        states, parts, fresh, matrix = ctx.saved
        reset, update, recalled = parts.chunk(3, -1)
        # What each of the three parts gets of a state's gradient.
        through = (1 - update) * (1 - fresh.square())
        shares = torch.stack([
            through * recalled * reset * (1 - reset), (states[:-1] - fresh) * update * (1 - update),
            through * reset
        ], 2)
        total, later = gradients[0].clone(), torch.zeros_like(states[0])
        for step in reversed(range(len(total))):
            own = shares[step].mul_(total[step].add_(later)[:, None]).flatten(1)
            later = torch.addcmul(own.to(matrix.dtype) @ matrix.T, total[step], update[step])
        flat = shares.flatten(2).flatten(0, 1)
        weight = flat.to(matrix.dtype).T @ states[:-1].flatten(0, 1).to(matrix.dtype)
        bias = flat.sum(0)
        shares[:, :, 2] = total * through
        return shares.flatten(2), None, weight.float(), bias, None


def tanh(values: Tensor) -> Tensor:
    """Several times as fast as PyTorch's."""
    return torch.sigmoid(2 * values) * 2 - 1


def recur(unit: nn.GRU, inputs: Tensor, state: Tensor, kind: torch.dtype) -> Tensor:
    """The states after each step. Inputs are by time and call."""
    driven = dense(inputs, unit.weight_ih_l0, unit.bias_ih_l0, kind)
    states: Tensor = Recurrence.apply(driven, state, unit.weight_hh_l0, unit.bias_hh_l0, kind)
    return states
