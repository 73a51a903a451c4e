"""That the benchmark runs and adds up. How fast or small anything is, no test judges."""

import pytest

from tools.bench.sections import SECTIONS
from tools.common import webrtc
from tools.common.report import tables
from tools.common.runner import Commands


def test_every_section_reports(tmp_path):
    found = tables(Commands(tmp_path).output("bench", "--quick", "--rounds", "1", *SECTIONS))
    assert list(found) == ["Summary", "CPU time", "Time of a block", "Silent far end",
                           "Element at 16 kHz", "Four microphones, whole chain", "One instance",
                           "200 calls at 16 kHz", "mpfkf-cancel"]
    assert all(float(row["16 kHz"]) > 0 for row in found["Summary"])
    for rate in ("16 kHz", "48 kHz"):
        rows = {row["CPU time"]: row for row in found["CPU time"] if row["Rate"] == rate}
        ratio = float(rows["Element"]["ms per s"]) / float(rows[webrtc.name()]["ms per s"])
        assert float(rows["Element"][f"of {webrtc.name()}"]) == pytest.approx(ratio, rel=0.03)


def test_sections_are_chosen_by_name(tmp_path):
    commands = Commands(tmp_path)
    assert list(tables(commands.output("bench", "--quick", "silence"))) == ["Silent far end"]
    assert "no section 'sped'" in commands.error("bench", "sped")
