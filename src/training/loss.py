"""What the network is trained to make small."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from examples import PRESENT
from network import Network
from tasks import Task

# A chunk's error stops counting this far below its voice, and below its microphone.
VOICE_DEPTH = 10 ** -3.2
ECHO_DEPTH = 10 ** -4.6
CHUNK_POWER = 0.2
CHUNK_WEIGHT = 1.6
# The terms above hardly tell a voice that is erased from one that is dulled, and people do. Nor do
# they have a gradient where a gain is nearly 0. So this one counts the logarithm of the gain that a
# chunk's voice lacks: by its square while that is small, and in proportion beyond.
ERASED_WEIGHT = 1.0
# A chunk's voice counts half at this part of the unwanted sound's power, or of the call's.
AUDIBLE_OVER_REST = 0.4
AUDIBLE_IN_CALL = 2e-4
DETAIL_WEIGHT = 1.0
LABEL_WEIGHT = 0.75
FIRST_AUDIBLE_CELL = 3
# Frames overlap, so the network is judged on one in this many.
STRIDE = 3


def floats(values: np.ndarray) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(values)).float()


def frame_logits(network: Network, outputs: Tensor, frames: np.ndarray) -> Tensor:
    """This and the next two are by frame and cell."""
    layout = network.layout
    return network.gain_logits(outputs, [
        floats(frames["cues"][..., cue, :]).flatten(0, 1).mul_(layout.largest_cue / 127)
        for cue in range(layout.cues)
    ])


def magnitudes(frames: np.ndarray, labels: np.ndarray) -> Tensor:
    """What the gains are applied to, over the call's scale."""
    size = floats(frames["power"]).flatten(0, 1).sub_(190).mul_(math.log(2) / 6).exp_()
    return size.mul_(floats(labels["scale"])[:, None].rsqrt())


def root_targets(frames: np.ndarray) -> Tensor:
    return floats(frames["target"]).flatten(0, 1).div_(200).clamp_(max=1.1)


def spectral_errors(task: Task, network: Network, outputs: Tensor, frames: np.ndarray,
                    labels: np.ndarray) -> list[Tensor]:
    """For each frame: the squared error of the magnitudes' roots, that of the magnitudes, the power
    that is to be kept, that times the logarithm of the gain that it lacks, and all the power."""
    logits = frame_logits(network, outputs, frames)
    gain = torch.sigmoid(logits.clamp(-14, 14))
    size, root_target = magnitudes(frames, labels), root_targets(frames)
    size[:, :FIRST_AUDIBLE_CELL] *= 0.1
    alone = torch.exp(floats(-frames["wanted"].ravel() / labels["scale"]) * 300)[:, None]
    miss = gain.sqrt() - root_target
    weight = (miss.detach() > 0) * (task.excess_under_voice - 1 + alone *
                                    (task.excess_alone - task.excess_under_voice))
    detail = miss.square() * weight.add_(1).mul_(size)
    error = (gain - root_target.square()) * size
    # No gain is above 1, so what lies beyond that is not ours to lose.
    target = root_target.square().clamp_(1e-4, 1)
    kept = (target * size).square_()
    lacking = (target.log_() - functional.logsigmoid(logits)).relu() * kept
    return [values.sum(1) for values in (detail, error.square(), kept, lacking, size.square())]


def audibility(wanted: Tensor, power: Tensor) -> Tensor:
    """From 0 to 1, for the powers of a stretch's voice and of all its sound."""
    return wanted / (wanted + AUDIBLE_OVER_REST * (power - wanted).clamp(min=0) + AUDIBLE_IN_CALL)


def loss(task: Task, network: Network, outputs: Tensor, frames: np.ndarray,
         labels: np.ndarray, judged: slice) -> dict[str, Tensor]:
    """All are by time and call, and the outputs are those of the `judged` times. The terms add
    up."""
    detail, error, kept, lacking, power = (
        errors.view(-1, frames.shape[1]) for errors in spectral_errors(
            task, network, outputs.flatten(0, 1), frames[judged], labels[judged].ravel()))
    wanted, heard = (floats(frames[name] / labels["scale"]).mean(0) for name in ("wanted", "heard"))
    # Nearly a logarithm, so that a call that is already clean is still made cleaner.
    ratio = (error.mean(0) + VOICE_DEPTH * wanted + ECHO_DEPTH * heard
             + 1e-5) / (wanted + 0.1 * heard + 0.01)
    voice = floats(frames["wanted"][judged] / labels["scale"][judged]).mean(0)
    erased = lacking.mean(0) / (kept.mean(0) + 1e-9)
    present = functional.binary_cross_entropy_with_logits(outputs[..., -len(PRESENT):],
                                                          floats(labels["present"][judged]),
                                                          floats(labels["weight"][judged]))
    return {
        "detail": DETAIL_WEIGHT * (detail.mean(0) + 0.003).sqrt().mean(),
        "chunk": CHUNK_WEIGHT * ratio.pow(CHUNK_POWER).mean(),
        "erased": ERASED_WEIGHT * (audibility(voice, power.mean(0)) *
                                   erased.square() / (1 + erased)).mean(),
        "labels": LABEL_WEIGHT * present
    }
