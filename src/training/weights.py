"""The file of weights, and the check that goes with it."""

import copy
from pathlib import Path

import numpy as np
import torch

from corpus import Failure
from examples import PRESENT
from network import Network

# See byte_matrix.h.
ROW_GROUP = 64
COLUMN_GROUP = 4
LARGEST_WEIGHT = 63


def input_step(network: Network, layer: int) -> float:
    """What 1 stands for in the bytes that a layer takes."""
    return (network.layout.largest_input if layer == 0 else 1) / 127


def record(weight: torch.Tensor) -> np.dtype:
    """A layer in the file."""
    rows, columns = len(weight) + -len(weight) % ROW_GROUP, weight.shape[1]
    groups = (rows // ROW_GROUP, columns // COLUMN_GROUP, ROW_GROUP, COLUMN_GROUP)
    return np.dtype([("matrix", "i1", groups), ("scale", "<f4", rows), ("bias", "<f4", rows)])


def write(network: Network, path: Path) -> Network:
    """For each layer: its weights as bytes, then a scale and a bias for each row, as little-endian
    floats. These take the layer's inputs as bytes too. Returns the network with those weights."""
    rounded = copy.deepcopy(network)
    parts = []
    with torch.no_grad():
        for index, (weight, bias) in enumerate(rounded.layers()):
            scale = weight.abs().amax(1).clamp(min=1e-9) / LARGEST_WEIGHT
            integers = (weight / scale[:, None]).round()
            weight.copy_(integers * scale[:, None])
            scale *= input_step(network, index)
            padding = -len(bias) % ROW_GROUP
            matrix = np.pad(integers.numpy(), ((0, padding), (0, 0)))
            part = np.zeros((), record(weight))
            part["matrix"] = matrix.reshape(-1, ROW_GROUP, matrix.shape[1] // COLUMN_GROUP,
                                            COLUMN_GROUP).swapaxes(1, 2)
            part["scale"][:len(bias)] = scale.numpy()
            part["bias"][:len(bias)] = (bias - 128 * scale * integers.sum(1)).numpy()
            parts.append(part)
    path.write_bytes(b"".join(part.tobytes() for part in parts))
    return rounded


def read(network: Network, path: Path) -> None:
    """The inverse of write()."""
    layers = network.layers()
    layout = np.dtype([(str(index), record(weight)) for index, (weight, _) in enumerate(layers)])
    if not path.is_file() or path.stat().st_size != layout.itemsize:
        raise Failure(f"{path} is not a file of this network's weights")
    with torch.no_grad():
        for index, ((weight, bias), part) in enumerate(zip(layers, np.fromfile(path, layout)[0])):
            matrix = part["matrix"].swapaxes(1, 2).reshape(-1, weight.shape[1])
            integers, scale, offset = (torch.tensor(values[:len(bias)], dtype=torch.float32)
                                       for values in (matrix, part["scale"], part["bias"]))
            bias.copy_(offset + 128 * scale * integers.sum(1))
            weight.copy_(integers * scale[:, None] / input_step(network, index))


def write_check(network: Network, fingerprint: bytes, frames: np.ndarray, path: Path) -> None:
    """The fingerprint, and for each frame: the inputs and the cues as the examples have them, and
    then as floats the gains and the logits that this network makes of them."""
    layout = network.layout
    inputs = torch.tensor(frames["inputs"] * input_step(network, 0), dtype=torch.float32)
    cues = torch.tensor(frames["cues"] * (layout.largest_cue / 127), dtype=torch.float32)
    with torch.no_grad():
        outputs = network(inputs[:, None], torch.zeros(1, 1, layout.hidden))[0][:, 0]
        gains = torch.sigmoid(network.gain_logits(outputs, list(cues.unbind(1))))
    answers = torch.cat([gains, outputs[:, -len(PRESENT):]], 1).numpy().astype("<f4")
    path.write_bytes(fingerprint + b"".join(
        frame["inputs"].tobytes() + frame["cues"].tobytes() + answer.tobytes()
        for frame, answer in zip(frames, answers)))
