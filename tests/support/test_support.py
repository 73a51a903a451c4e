import numpy as np
import pytest

from support import acoustics
from support.commands import tables
from support.measures import erle_db, sounding, voice_fidelity_db
from support.report import Report, table
from support.tool import ToolError

RATE = 16000
NOISE = acoustics.noise(4 * RATE, 0, -26)


def test_a_known_gain_reads_as_such():
    assert erle_db(NOISE, 0.1 * NOISE, RATE) == pytest.approx(20)
    assert voice_fidelity_db(NOISE, 0.9 * NOISE, RATE) == pytest.approx(20)
    assert voice_fidelity_db(NOISE, 0 * NOISE, RATE) == pytest.approx(0)


def test_removing_rumble_is_not_removing_echo():
    rumble = 0.2 * np.sin(2 * np.pi * 30 * np.arange(len(NOISE)) / RATE)
    assert erle_db(NOISE + rumble, NOISE, RATE) == pytest.approx(0, abs=0.1)


def test_the_far_end_sounds_from_its_first_word_until_its_echo_is_over():
    times = np.flatnonzero(sounding(acoustics.between(NOISE, RATE, 1, 2), RATE)) / RATE
    assert (times[0], times[-1]) == pytest.approx((1, 2.5), abs=0.02)


def test_drift_delays_the_end_by_its_part_of_the_time():
    click = np.zeros(100_000)
    click[90_000] = 1
    assert np.argmax(acoustics.drifted(click, 100)) == 90_009


def test_a_report_replaces_its_region_and_nothing_else(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- figures -->\nold\n<!-- /figures -->\nAfter\n")
    Report(to_docs=False, docs=tmp_path).text("page.md", "figures", "new")
    assert "old" in page.read_text()

    Report(to_docs=True, docs=tmp_path).text("page.md", "figures", table(["a", "b"], [["1", "2"]]))
    text = page.read_text()
    assert tables(text) == {"a": [{"a": "1", "b": "2"}]}
    assert text.startswith("Before\n") and text.endswith("After\n") and "old" not in text

    with pytest.raises(ToolError, match="<!-- other -->"):
        Report(to_docs=True, docs=tmp_path).text("page.md", "other", "new")
