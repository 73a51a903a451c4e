"""Trains the suppressor's two networks from nothing, and writes their weights into the source tree.

Run it again with the same options to resume. docs/suppressor.md says what it does.
"""

import argparse
import ctypes
import os
import sys
from pathlib import Path

SHIPPED = Path(__file__).resolve().parent.parent / "engine/suppress"


def arguments() -> argparse.Namespace:
    build = Path(os.environ.get("MPFKF_BUILD_DIR", "build"))
    parser = argparse.ArgumentParser(prog="./run train", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path,
                        help="more audio, in speech/, voices/, noise/ and rooms/")
    parser.add_argument("--only", choices=("echo", "noise"), help="train just this network")
    parser.add_argument("--steps", type=int,
                        help="for each network (default: as many as the shipped weights had)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--reuse", type=int, metavar="STEPS",
                        help="the steps between two batches of new calls (default: likewise)")
    parser.add_argument("--calls", type=int, default=24, metavar="COUNT",
                        help="in each batch of new calls; fewer make a quick trial "
                        "(default: %(default)s)")
    parser.add_argument("--refine", type=Path, metavar="WEIGHTS",
                        help="go on from these weights, with smaller steps. They are the echo's, "
                        "and only that network is trained, unless --only says otherwise")
    parser.add_argument("--stop-after", type=int, metavar="STEP",
                        help="stop there, to resume later")
    parser.add_argument("--no-packages", action="store_true", help="use the folder's audio alone")
    parser.add_argument("--work", type=Path, default=build / "training",
                        help="for audio, calls and checkpoints: 35 GB (default: %(default)s)")
    parser.add_argument("--output", type=Path, default=SHIPPED,
                        help="for the weights, their checks and contrasts, and audio.tsv "
                        "(default: the source's)")
    parser.add_argument("--engine", type=Path, default=build / "src/training/features",
                        help=argparse.SUPPRESS)
    options = parser.parse_args()
    if any(count is not None and count < 1
           for count in (options.steps, options.reuse, options.calls)):
        parser.error("--steps, --reuse and --calls must be at least 1")
    return options


def choose_blas() -> None:
    """Debian 12's OpenBLAS takes a newer processor for a Pentium 4, at a fifth of the speed."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    flags = Path("/proc/cpuinfo").read_text().split()
    if "avx2" in flags:
        os.environ.setdefault("OPENBLAS_CORETYPE", "SkylakeX" if "avx512bw" in flags else "Haswell")


def keep_freed_memory() -> None:
    """glibc gives large arrays back at once, and a third of the time then goes to page faults."""
    for name, parameter in {"TRIM_THRESHOLD": -1, "MMAP_THRESHOLD": -3}.items():
        os.environ[f"MALLOC_{name}_"] = str(1 << 30)  # For the processes that simulate.
        ctypes.CDLL(None).mallopt(parameter, 1 << 30)


def train(name: str, options: argparse.Namespace) -> None:
    import contrast
    import corpus
    import manifest
    from examples import Shards
    from tasks import TASKS
    from trainer import Plan, Trainer

    sources = [
        options.folder and options.folder.resolve().name, not options.no_packages and "Debian"
    ]
    task, audio, home = TASKS[name], options.work / "audio", options.work / name
    plan = Plan(options.seed, options.steps or task.steps, options.reuse or task.reuse,
                options.calls, " and ".join(filter(None, sources)),
                options.refine and str(options.refine))
    shards = Shards(options.engine, task, audio, home / "calls", options.seed, options.calls,
                    len(os.sched_getaffinity(0)))
    try:
        corpus.prepare(audio, options.folder, not options.no_packages)
        trainer = Trainer(plan, shards, home)
        found = manifest.read(audio / "audio.tsv")
        if difference := manifest.difference(manifest.read(SHIPPED / "audio.tsv"), found):
            print(f"This is not the audio of the shipped weights. Files: {difference}")
        print(f"Training against {name}", flush=True)
        trainer.run(min(plan.steps, options.stop_after or plan.steps))
        if trainer.step == plan.steps:
            path = options.output / f"{task.file_stem}.bin"
            trainer.export(path, options.output / f"{task.file_stem}-check.bin")
            manifest.write(found, options.output / "audio.tsv")
            scores = contrast.scores_of(trainer.network, shards.held_out())
            contrast.write(contrast.choose(scores, task.costs_db),
                           options.output / f"{task.file_stem}-contrasts.inc")
            print(f"Wrote {path}. The next build compiles it in.")
    except corpus.Failure as failure:
        sys.exit(f"train: {failure}")
    except KeyboardInterrupt:
        sys.exit("train: interrupted. The same command resumes it.")
    finally:
        shards.close()


def main() -> None:
    options = arguments()
    choose_blas()
    keep_freed_memory()
    for name in [options.only or "echo"] if options.only or options.refine else ["echo", "noise"]:
        train(name, options)


if __name__ == "__main__":
    main()
