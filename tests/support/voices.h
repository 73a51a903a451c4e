#pragma once

#include "support/signals.h"

/// What people do with their voice besides talking. All are at 16 kHz and kSpeechLevelDb.
namespace mpfkf::test {

/// Less what lies below 80 Hz. One of the recordings has a loud thump at 25 Hz, which is no voice.
Signal without_rumble(Samples speech);

/// The same words from noise, through the mouth that linear prediction finds in them.
Signal whispered(Samples speech);

/// Notes with vibrato around a pitch, on that mouth's vowels, which are drawn out.
Signal sung(Samples speech, double pitch_hz);

/// One vowel of that mouth on one pitch, which wavers by so many semitones.
Signal held(Samples speech, double pitch_hz, double wavering);

/// Bouts of breathy bursts, on the same vowels.
Signal laughed(Samples speech, double pitch_hz);

/// Played so many times faster, and as much higher. It wraps around to keep its length.
Signal at_speed(Samples speech, double speed);

/// Clipped, and from 300 Hz to 3 kHz.
Signal over_a_radio(Samples speech);

}  // namespace mpfkf::test
