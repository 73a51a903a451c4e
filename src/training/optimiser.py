"""Adam, with the matrices' steps made orthogonal (Jordan's Muon), which suits a short training."""

import torch
from torch import Tensor

from fast_layers import FAST
from network import Network


def orthogonal(matrix: Tensor) -> Tensor:
    """Brings the singular values near 1 with a quintic Newton-Schulz iteration."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = ((matrix.T if tall else matrix) / (matrix.norm() + 1e-12)).to(FAST)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return (x.T if tall else x).float()


class Optimiser:
    MOMENTUM = 0.95
    DECAY = 0.03

    def __init__(self, network: Network) -> None:
        self.matrices = [weight for weight, _ in network.layers()[:-1]]
        self.momenta = [torch.zeros_like(matrix) for matrix in self.matrices]
        self.adam = torch.optim.Adam([bias for _, bias in network.layers()] + [network.head.weight],
                                     betas=(0.9, 0.99))

    def step(self, rate: float) -> None:
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(self.matrices, self.momenta):
                momentum.mul_(self.MOMENTUM).add_(matrix.grad)
                # The factor gives the step the size of Adam's.
                size = 0.2 * max(matrix.shape) ** 0.5
                direction = orthogonal(matrix.grad + self.MOMENTUM * momentum)
                matrix.mul_(1 - rate * self.DECAY).sub_(direction, alpha=rate * size)

    def state(self) -> dict[str, object]:
        return {"momenta": self.momenta, "adam": self.adam.state_dict()}

    def load(self, state: dict) -> None:
        self.momenta = state["momenta"]
        self.adam.load_state_dict(state["adam"])
