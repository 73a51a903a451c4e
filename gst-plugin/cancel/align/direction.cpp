#include "cancel/align/direction.h"

#include <algorithm>
#include <array>

namespace mpfkf::cancel {
namespace {

/// A room's tail is looked for from 10 to 100 ms beside the peak. Nearer, the phase transform has
/// spread it to both sides.
constexpr std::int64_t kTailBegin = 40;
constexpr std::int64_t kTailEnd = 400;
/// Noise alone makes the energies of the two sides differ by a quarter as much.
constexpr float kLopsided = 1.5F;
/// Averaging more matches than this changes no answer.
constexpr std::size_t kMostAveraged = 64;
/// A talker's onsets have many times the energy of steady noise's.
constexpr double kTalksAlone = 3.0;
/// An echo may be missing this often for each match, since a device can gate it.
constexpr double kMostMissing = 0.25;

/// The energy after the peak over that before it, in the mean of the matches' correlations.
float tail_ratio(const Trail& trail, Correlator& correlator) {
  std::array<float, 2 * kTailEnd + 1> sum{};
  for (std::size_t index = 0; index < trail.size(); index += 1 + trail.size() / kMostAveraged) {
    const Match& match = trail[index];
    correlator.match(match.block, match.offset, 0);
    std::ranges::transform(sum, correlator.response(kTailEnd), sum.begin(),
                           [&](float total, float lag) { return total + match.gain * lag; });
  }
  constexpr std::size_t kSide = kTailEnd - kTailBegin;
  return energy_of(std::span(sum).first(kSide)) / energy_of(std::span(sum).last(kSide));
}

/// How many blocks between the matches have the far end talking, and nothing in the microphone.
std::size_t missing_echoes(const Trail& trail, const Sketch& far, const Sketch& microphone) {
  std::size_t count = 0;
  for (auto match = trail.begin(); match + 1 != trail.end(); ++match) {
    for (std::int64_t at = match->end(); at < match[1].begin(); at += Match::kLength) {
      double played = 0.0;
      double heard = 0.0;
      for (std::int64_t row = at / Sketch::kRowSamples;
           row < (at + Match::kLength) / Sketch::kRowSamples; ++row) {
        played += far.onset_energy(row - match->offset / Sketch::kRowSamples);
        heard += microphone.onset_energy(row);
      }
      count += played > kTalksAlone * heard ? 1 : 0;
    }
  }
  return count;
}

}  // namespace

// A room's tail follows its peak. Where there is no room, an echo still holds all of its cause.
bool is_an_echo(const Trail& trail, const Sketch& far, const Sketch& microphone) {
  Correlator correlator(far, microphone);
  const float ratio = tail_ratio(trail, correlator);
  if (ratio > kLopsided || ratio < 1.0F / kLopsided) {
    return ratio > 1.0F;
  }
  return missing_echoes(trail, far, microphone) <= kMostMissing * trail.size();
}

}  // namespace mpfkf::cancel
