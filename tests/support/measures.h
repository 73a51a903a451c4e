#pragma once

#include <optional>

#include "support/signals.h"

/// Measures of one channel. None is capped, a NaN in a signal gives NaN, and a stretch that is
/// empty or lies past a signal's end throws.
namespace mpfkf::test {

/// A stretch of time, as in `erle_db(mic, out, {16000, 4.0, 8.0})`.
struct During {
  int rate_hz;
  double from_s = 0.0;
  std::optional<double> to_s = std::nullopt;  ///< The signal's end if absent.
};

Samples excerpt(Samples signal, const During& during);

/// The RMS level relative to full scale; -300 dB for digital silence.
double level_db(Samples signal);
double level_db(Samples signal, const During& during);

/// Echo return loss enhancement: the microphone's level over the output's.
double erle_db(Samples microphone, Samples output, const During& during);

/// The median of that over the whole seconds between two times; of two middle ones, the higher.
double median_erle_db(Samples microphone, Samples output, int rate_hz, int from_s, int to_s);

/// The near-end voice's energy over the error in the output's short-time magnitude spectrum.
/// Both residual echo and a damaged voice lower it, and a muted output scores 0 dB.
double voice_fidelity_db(Samples voice, Samples output, const During& during);

/// The share of the voice's energy that comes through, bin by bin, from 0 to 1. What is added does
/// not lower it, so it shows a voice that is erased.
double intact(Samples voice, Samples output, const During& during);

/// The most that the output is louder than the microphone in any second, in steps of 0.1 s.
double worst_gain_db(Samples microphone, Samples output, int rate_hz);

/// The energy of `estimate - truth` over that of `truth`: equation (35) for taps, and the waveform
/// error for signals. The shorter one is padded with zeros.
double misalignment_db(Samples estimate, Samples truth);

}  // namespace mpfkf::test
