#pragma once

#include <cstddef>
#include <span>
#include <vector>

/// Seeded test signals, and the operations that make a call out of them. Full scale is 1.
namespace mpfkf::test {

using Signal = std::vector<float>;
using Samples = std::span<const float>;

/// The RMS level of the sources below, in dB relative to full scale.
inline constexpr double kSpeechLevelDb = -26.0;

/// The nearest whole number of frames.
std::size_t frames(double seconds, int rate_hz);

/// Syllables with moving pitch and formants, fricatives, and pauses of at most 0.5 s in digital
/// silence. It starts at once, and each seed is another voice.
Signal talker(double seconds, int rate_hz, unsigned seed);

/// Gaussian.
Signal white_noise(double seconds, int rate_hz, unsigned seed, double level_db = kSpeechLevelDb);

/// Sustained chords that change every two seconds: few spectral lines, and no pauses.
Signal music(double seconds, int rate_hz, unsigned seed);

struct Room {
  double reverberation_s = 0.25;  ///< The time to decay by 60 dB, and the response's length.
  double delay_s = 0.004;         ///< Of the direct path, which is the strongest tap.
  double direct_to_reverberant_db = 3.0;
  double gain_db = -6.0;  ///< Of the whole response, for white noise.
};

/// An impulse response: the direct path, early reflections and a diffuse tail.
Signal room(int rate_hz, unsigned seed, const Room& shape = {});

/// The convolution, cut to the length of `signal`.
Signal convolved(Samples signal, Samples response);

/// The signal as another clock records it: its delay grows from 0 by `ppm` millionths of the time
/// that has passed. The error is below -80 dB up to 0.9 of the Nyquist frequency.
Signal drifted(Samples signal, double ppm);

/// Later by `count` frames, or earlier if that is negative, at the same length.
Signal delayed(Samples signal, std::ptrdiff_t count);

Signal scaled(Samples signal, double gain_db);

/// Scaled to an RMS level.
Signal at_level(Samples signal, double level_db);

/// The sum, as long as the longer one.
Signal mixed(Samples first, Samples second);

/// One after the other.
Signal joined(Samples first, Samples second);

/// `before` up to a frame and `after` from there on, as when the echo path changes.
Signal switched(Samples before, Samples after, std::size_t frame);

/// Silent but for the frames from `begin` up to `end`.
Signal gated(Samples signal, std::size_t begin, std::size_t end);

/// The channels must be of one length.
Signal interleaved(const std::vector<Signal>& channels);
Signal channel_of(Samples interleaved, std::size_t channel, std::size_t channel_count);

}  // namespace mpfkf::test
