"""The README's table, which repeats figures of the manual's tables."""

from pathlib import Path

from support.tool import ROOT
from tools.common.report import Report, table, tables

CANCELLERS = ("mpfkfaec", "SpeexDSP", "WebRTC AEC3")
# Each row, with its table in comparison.md and its row there.
ROWS = {
    "Echo removed": ("Echo removed, dB", "Steady"),
    "Voice kept in double talk": ("Voice kept, dB", "Double talk"),
    "Echo removed in the worst second after the delay jumps":
        ("Worst second, dB", "The delay jumps by 120 ms"),
    "Echo removed on real devices": ("dB", "Echo removed, from the first word"),
    "Voice kept on real devices": ("dB", "Voice kept"),
    "A fan's noise removed": ("Noise removed, dB", "A fan"),
    "Typing removed": ("Noise removed, dB", "Typing"),
    "Voice kept in double talk beside a fan": ("Voice kept in noise, dB", "A fan, and double talk"),
}


def _row(page: Path, heading: str, name: str) -> dict[str, str]:
    return next(row for row in tables(page.read_text())[heading] if row[heading] == name)


def as_table() -> str:
    docs = ROOT / "docs"
    rows = [[name, *(f"{round(float(_row(docs / 'comparison.md', *place)[canceller]))} dB"
                     for canceller in CANCELLERS)] for name, place in ROWS.items()]
    speex, webrtc = (float(_row(docs / "performance.md", "Summary",
                                f"CPU time at the defaults, over {peer}")["16 kHz"])
                     for peer in CANCELLERS[1:])
    rows.append(["[CPU time](docs/performance.md) of the echo canceller at 16 kHz",
                 f"{webrtc:.2f}", f"{webrtc / speex:.2f}", "1"])
    return table(["Measure", *CANCELLERS], rows)


def write() -> None:
    Report(to_docs=True, docs=ROOT).text("README.md", "headline", as_table())
