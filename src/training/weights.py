"""The file of weights, and the check that goes with it."""

from pathlib import Path

import numpy as np

from corpus import Failure
from examples import CHUNK, Recording
from network import Network

# See byte_matrix.h.
ROW_GROUP = 64
COLUMN_GROUP = 4
LARGEST_WEIGHT = 63
CHECK_FRAMES = 24


def input_step(network: Network, layer: str) -> float:
    """What 1 stands for in the bytes that a layer takes."""
    return network.layout.input_step if layer == "encoder" else 1 / 127


def record(network: Network) -> np.dtype:
    """The file. A dense layer has its weights as bytes, then a scale and a bias for each row, and
    takes its inputs as bytes too. The layer over the cells has floats."""
    def dense(columns: int, rows: int) -> np.dtype:
        groups = (rows // ROW_GROUP, columns // COLUMN_GROUP, ROW_GROUP, COLUMN_GROUP)
        return np.dtype([("matrix", "i1", groups), ("scale", "<f4", rows), ("bias", "<f4", rows)])

    return np.dtype([(name, dense(*network.layers[name]["weights"].shape))
                     for name in network.dense]
                    + [("cells", "<f4", network.layers["cells"]["weights"].shape)])


def write(network: Network, path: Path) -> None:
    file = np.zeros((), record(network))
    for name in network.dense:
        layer, part = network.layers[name], file[name]
        scale = np.abs(layer["weights"]).max(axis=0).clip(min=1e-9) / LARGEST_WEIGHT
        integers = np.round(layer["weights"] / scale).T
        part["matrix"] = integers.reshape(-1, ROW_GROUP, integers.shape[1] // COLUMN_GROUP,
                                          COLUMN_GROUP).swapaxes(1, 2)
        part["scale"] = scale * input_step(network, name)
        part["bias"] = layer["bias"] - 128 * part["scale"] * integers.sum(axis=1)
    file["cells"] = network.layers["cells"]["weights"]
    path.write_bytes(file.tobytes())


def read(network: Network, path: Path) -> None:
    """The inverse of write(), but for its rounding."""
    if not path.is_file() or path.stat().st_size != record(network).itemsize:
        raise Failure(f"{path} is not a file of this network's weights")
    file = np.fromfile(path, record(network))[0]
    for name in network.dense:
        layer, part = network.layers[name], file[name]
        integers = part["matrix"].swapaxes(1, 2).reshape(len(part["scale"]), -1)
        layer["weights"] = integers.T * part["scale"] / input_step(network, name)
        layer["bias"] = part["bias"] + 128 * part["scale"] * integers.sum(axis=1)
    network.layers["cells"]["weights"] = file["cells"]


def write_check(network: Network, fingerprint: bytes, call: Recording, path: Path) -> None:
    """The fingerprint, and for some frames: the inputs and the cues as the examples have them, and
    then as floats the logits that this network makes of them."""
    first = len(call[0]) // CHUNK // 2 * CHUNK
    frames, labels = (part[first:first + CHUNK] for part in call)
    path.write_bytes(fingerprint + b"".join(
        frame["inputs"].tobytes() + frame["cues"].tobytes() + answer.astype("<f4").tobytes()
        for frame, answer in zip(frames[:CHECK_FRAMES], network.answers([(frames, labels)])[0])))
