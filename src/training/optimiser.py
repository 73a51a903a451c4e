"""Adam, with the matrices' steps made orthogonal (Jordan's Muon), which suits a short training."""

import numpy as np

from network import Network

MOMENTUM = 0.95
DECAY = 0.03
BETAS = (0.9, 0.99)
# The layer over the cells has few inputs, and so larger weights.
CELL_RATE = 3


def orthogonal(matrix: np.ndarray) -> np.ndarray:
    """Brings the singular values near 1 with a quintic Newton-Schulz iteration."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / np.float32(np.linalg.norm(matrix) + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * (gram @ gram) - 4.775 * gram) @ x
    return np.asarray(x.T if tall else x)


class Optimiser:
    def __init__(self, network: Network) -> None:
        self.network = network
        # The running means of the gradient and of its square.
        self.moments = np.stack([network.zeros(), network.zeros()])

    def step(self, gradient: np.ndarray, rate: float, count: int) -> None:
        """`count` is 1 for the first step."""
        network = self.network
        arrays = [network.layers_of(each) for each in (network.values, gradient, *self.moments)]
        adam_rate = rate * (1 - BETAS[1] ** count) ** 0.5 / (1 - BETAS[0] ** count)
        for name in [*network.dense, "cells"]:
            for part in network.record[name].names or ():
                values, slope, mean, square = (each[name][part] for each in arrays)
                if part == "bias" or name == "head":
                    mean += (1 - BETAS[0]) * (slope - mean)
                    square += (1 - BETAS[1]) * (slope * slope - square)
                    values -= adam_rate * mean / (np.sqrt(square) + 1e-9)
                else:
                    mean[:] = MOMENTUM * mean + slope
                    # The factor gives the step the size of Adam's.
                    size = 0.2 * max(values.shape) ** 0.5 * (CELL_RATE if name == "cells" else 1)
                    values *= 1 - rate * DECAY
                    values -= rate * size * orthogonal(slope + MOMENTUM * mean)
