#pragma once

#include "support/signals.h"

namespace mpfkf::test {

/// Recorded people, from Debian's pocketsphinx-testdata, which the suppressor was not trained on.
/// At 16 kHz and kSpeechLevelDb, with no pause longer than 0.1 s.
enum class Speaker {
  kReader,  ///< One man reads a novel, for 20 s.
  kOthers,  ///< Women and men say sentences, cards and numbers, for 20 s.
};

/// Begins `skip_s` into the recording, and goes round it as often as needed.
Signal speech(Speaker speaker, double seconds, double skip_s = 0.0);

}  // namespace mpfkf::test
