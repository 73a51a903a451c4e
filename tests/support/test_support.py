import numpy as np
import pytest

from support import acoustics
from support.measures import erle_db, sounding, voice_fidelity_db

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
