"""Measures echo and noise removed, and voice kept, beside SpeexDSP and WebRTC."""

import argparse
import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from support import audio
from support.tool import library_version, output_dir, run_main
from tools.common import headline, webrtc
from tools.common.report import Report
from tools.compare import arrays, barge_ins, moments, noisy, recordings, results, scenes
from tools.compare.cancellers import outputs
from tools.compare.case import Case

ROOMS = 4


def slug(text: str) -> str:
    return "-".join(text.lower().replace(",", "").split())


def scored(cases: Iterable[Case], folder: Path) -> dict[str, results.Rows]:
    """The means over cases of one name. The first of each is saved, to listen to."""
    scores: dict[str, dict[str, list[dict[str, float]]]] = defaultdict(lambda: defaultdict(list))
    for case in cases:
        cleaned = outputs(case.far, case.microphone, case.rate, case.chain)
        repeats = scores[case.measure][case.name]
        if not repeats:
            sounds = folder / slug(case.measure) / slug(case.name)
            sounds.mkdir(parents=True, exist_ok=True)
            for name, samples in {"microphone": case.microphone, **cleaned}.items():
                audio.write(sounds / f"{slug(name)}.wav", samples, case.rate)
        repeats.append({name: case.score_db(output) for name, output in cleaned.items()})
    return {measure: {name: {canceller: statistics.fmean(repeat[canceller] for repeat in repeats)
                             for canceller in repeats[0]}
                      for name, repeats in rows.items()}
            for measure, rows in scores.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run compare", description=__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("folder", nargs="?", type=Path,
                        help="holds pairs NAME.far.wav and NAME.mic.wav, with no near-end talker")
    source.add_argument("--seed", type=int, default=0, help="other rooms and sentences")
    source.add_argument("--quick", action="store_true", help=f"one room in place of {ROOMS}")
    source.add_argument("--docs", action="store_true", help="update docs/comparison.md")
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error(f"--seed is {arguments.seed}, and must be at least 0")
    seeds = range(1) if arguments.quick else range(ROOMS * arguments.seed,
                                                   ROOMS * (arguments.seed + 1))

    if arguments.docs:
        webrtc.require_aec3()
    report = Report(arguments.docs)
    report.text("comparison.md", "versions",
                f"The peers are SpeexDSP {library_version('speexdsp')} and {webrtc.version()}.")
    folder = output_dir("compare")
    measures = scored(recordings.cases(arguments.folder) if arguments.folder
                      else itertools.chain(scenes.cases(seeds), moments.cases(seeds),
                                           noisy.cases(seeds), arrays.cases(seeds)), folder)
    for measure, rows in measures.items():
        report.text("comparison.md", slug(measure), results.as_table(measure, rows))
    if arguments.folder:
        echoes = (case for case in recordings.cases(arguments.folder) if case.voice is None)
        print(f"\n{barge_ins.as_table(echoes)}")
    print(f"\nSound:   {folder}")
    report.picture(results.draw(measures, folder / "comparison.png"))
    if arguments.docs:
        headline.write()


if __name__ == "__main__":
    run_main(main)
