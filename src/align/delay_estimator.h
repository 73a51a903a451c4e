#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "align/correlator.h"

namespace mpfkf {

/// Reads the echo's delay off the correlation. Delays are in frames, as the correlator gives them.
class DelayEstimator {
 public:
  DelayEstimator(const Correlator& correlator, Simd simd)
      : simd_(simd), usual_power_(correlator.powers().size()) {}

  /// To be called for each renewed correlation. Returns the delay of a peak that stands out alone
  /// and, unless it is beyond doubt, stood in the same place the last time.
  std::optional<double> find(const Correlator& correlator);

  /// The last peak is elsewhere than `delay`, where the correlation is still strong: the echo has
  /// not moved, and one of its reflections is ahead for a while.
  bool outshone(const Correlator& correlator, double delay) const;

  /// As find(). A path that changes all the time leaves no peak, but for seconds on end it leaves
  /// more power in one segment than in the others. Returns where that segment begins.
  std::optional<double> find_roughly(const Correlator& correlator);
  void forget_power();

  /// Keeps the correlation around the last peak as the room's pattern. `origin` is the delay of the
  /// filter's first tap.
  void remember(const Correlator& correlator, double origin);

  /// If the pattern has left its place for the last peak's, returns by how much `origin` must grow
  /// to follow it. That is exact where the strongest peak of a room is a matter of chance.
  std::optional<double> recognise(const Correlator& correlator, double origin) const;

  void forget_pattern() { has_pattern_ = false; }

 private:
  static constexpr std::ptrdiff_t kPatternReach = 64;

  float match(const Correlator& correlator, std::ptrdiff_t centre) const;

  Simd simd_;
  std::vector<float> usual_power_;  // Of each segment, over the mean of all, less 1.
  std::ptrdiff_t peak_ = -1;
  std::array<float, 2 * kPatternReach> pattern_{};
  double pattern_offset_ = 0.0;  // Of its centre, from the origin.
  bool has_pattern_ = false;
};

}  // namespace mpfkf
