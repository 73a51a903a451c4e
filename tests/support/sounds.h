#pragma once

#include "support/signals.h"

/// Seeded sounds that are not speech.
namespace mpfkf::test {

/// A sine at an RMS level.
Signal tone(double seconds, int rate_hz, double frequency_hz, double level_db);

/// A rushing noise that falls with frequency, and a motor's hum, at kSpeechLevelDb.
Signal fan(double seconds, int rate_hz, unsigned seed);

/// About six keys a second, each pressed and let go. Its RMS lies 10 dB under kSpeechLevelDb.
Signal typing(double seconds, int rate_hz, unsigned seed);

/// A telephone's digits of 60 ms, one each half second from the start. Each has kSpeechLevelDb.
Signal dialling(double seconds, int rate_hz, unsigned seed);

}  // namespace mpfkf::test
