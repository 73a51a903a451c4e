"""Repeats the experiments of the paper's section 4, and draws its three figures."""

import argparse
import textwrap
from pathlib import Path

from support.tool import output_dir, run_main
from tools.common.report import Report, table
from tools.paper import experiments, figures
from tools.paper.experiments import Result

TRIALS = 20
TRANSITION_FACTORS = (0.999, 0.9999, 0.99999, 1.0)
SWEPT_FORMS = ["PFKF", "literal", "mpfkf"]
INITIAL_COVARIANCES = (1.0, 0.1, 0.01, 0.001)  # The first is that of the other experiments.
NAMES = {
    **{form: style["label"] for form, style in figures.STYLES.items()},
    **{f"element {name}": f"{name}, estimated covariances"
       for name in ("pfkf", "mpfkf-full", "mpfkf")},
}


def misalignment(result: Result, form: str) -> str:
    return "diverges" if result.diverged(form) else f"{result.misalignment_db(form)[-1]:.1f}"


def erle(result: Result, form: str) -> str:
    return "diverges" if result.diverged(form) else f"{result.erle_db(form):.2f}"


def gain(result: Result, form: str, over: str) -> str:
    return f"{result.erle_db(form) - result.erle_db(over):+.2f} dB"


def summary(noise: Result, speech: Result, sweep: dict[float, Result],
            starts: dict[float, Result]) -> str:
    overview = table(
        ["Filter, A = 1", "Noise: misalignment, dB", "Noise: ERLE, dB",
         "Speech: misalignment, dB", "Speech: ERLE, dB"],
        [*([name, misalignment(noise, form), erle(noise, form), misalignment(speech, form),
            erle(speech, form)] for form, name in NAMES.items()),
         ["Wiener solution", "", erle(noise, "Wiener"), "", erle(speech, "Wiener")]])
    gains = textwrap.fill(
        f"With known covariances, the ERLE of mpfkf differs from the PFKF's by "
        f"{gain(noise, 'mpfkf', 'PFKF')} on noise and {gain(speech, 'mpfkf', 'PFKF')} on speech. "
        f"With estimated ones, as in the element, it differs by "
        f"{gain(noise, 'element mpfkf', 'element pfkf')} on noise and "
        f"{gain(speech, 'element mpfkf', 'element pfkf')} on speech.", 100)
    by_factor = table(
        ["Noise: misalignment, dB", *(f"A = {factor:g}" for factor in sweep)],
        [[NAMES[form], *(misalignment(result, form) for result in sweep.values())]
         for form in SWEPT_FORMS])
    by_start = table(
        ["Speech: ERLE, dB", *(f"P(0) = {covariance:g}" for covariance in starts)],
        [[NAMES[form], *(erle(result, form) for result in starts.values())]
         for form in SWEPT_FORMS])
    return "\n\n".join([overview, gains, by_factor, by_start])


def method(trials: int, speech_s: float) -> str:
    return textwrap.fill(
        f"Noise is section 4.1: 256 taps in 4 partitions for a path of 512, the mean of {trials} "
        f"trials of {experiments.SECONDS} s. Speech is section 4.2: {experiments.FILTER_TAPS} taps "
        f"in blocks of {experiments.BLOCK_LENGTH} for a room of {experiments.ROOM_TAPS}, "
        f"{speech_s:.0f} s. Misalignment is from the Wiener solution, at the end; ERLE covers the "
        "last quarter. A filter diverges if it ends worse than none by both measures.", 100)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run paper", description=__doc__)
    parser.add_argument("speech", nargs="?", type=Path, help="a sound file (default: Flite speaks)")
    parser.add_argument("room", nargs="?", type=Path, help="an impulse response (default: made up)")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--quick", action="store_true", help=f"one trial in place of {TRIALS}")
    extent.add_argument("--docs", action="store_true", help="update docs/algorithm.md")
    arguments = parser.parse_args()
    if arguments.docs and arguments.speech:
        parser.error("--docs takes no files, so that anyone can repeat the figures in the docs")
    trials = 1 if arguments.quick else TRIALS
    speech, room = experiments.load_speech(arguments.speech), experiments.load_room(arguments.room)

    on_noise = experiments.on_noise(list(NAMES), trials)
    sweep = {factor: experiments.on_noise(SWEPT_FORMS, trials, factor)
             for factor in TRANSITION_FACTORS}
    starts = {covariance: experiments.on_speech(list(NAMES), speech, room, covariance)
              for covariance in INITIAL_COVARIANCES}
    on_speech = starts[INITIAL_COVARIANCES[0]]

    report = Report(arguments.docs)
    report.text("algorithm.md", "results",
                f"{method(trials, len(speech) / experiments.RATE)}\n\n"
                f"{summary(on_noise, on_speech, sweep, starts)}")
    print()
    folder = output_dir("paper")
    report.picture(figures.noise(on_noise, folder / "paper-noise.png"))
    report.picture(figures.transition(sweep, SWEPT_FORMS, folder / "paper-transition.png"))
    report.picture(figures.speech(on_speech, room, folder / "paper-speech.png"))


if __name__ == "__main__":
    run_main(main)
