#pragma once

#include <cstddef>
#include <functional>

#include "echo_canceller.h"
#include "support/measures.h"
#include "support/signals.h"

namespace mpfkf::test {

inline constexpr int kRate = 16000;
inline constexpr Controls kLinear{.suppression = Suppression::kOff};
/// 50 dB below speech.
inline constexpr double kNoiseDb = kSpeechLevelDb - 50.0;

/// The seeds with which a scene is repeated, each another talker and another room.
inline constexpr unsigned kSeeds = 3;

inline During during(double from_s, double to_s) {
  return {kRate, from_s, to_s};
}

/// What a room makes of the far end.
Signal echo_of(Samples far, unsigned seed, const Room& shape = {}, int rate_hz = kRate);

Signal with_noise(Samples signal, double level_db = kNoiseDb, int rate_hz = kRate);

/// Another voice than talker(seed), as loud as the echo, from `from_s` on.
Signal near_talker(double seconds, double from_s, unsigned seed, int rate_hz = kRate);

/// Later by so many seconds, at the same length.
Signal later(Samples signal, double seconds);

struct Options {
  Config config = {};
  Controls controls = {};
  /// Called before each block, with its time.
  std::function<void(EchoCanceller&, double)> each_block = nullptr;
};

struct Result {
  Signal output;
  Stats stats;
};

/// Runs whole interleaved signals through the engine, as the element does with files.
Result cancel(Samples far, Samples microphone, const Options& options = {});

/// The output at the defaults, and with suppression off.
Signal cleaned(Samples far, Samples microphone);
Signal filtered(Samples far, Samples microphone);

}  // namespace mpfkf::test
