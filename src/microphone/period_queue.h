#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/ring.h"

namespace mpfkf::microphone {

/// Hands audio from one PipeWire node to another exactly one period later, whichever of the two
/// runs first in a cycle. For one thread. A cycle is known by its time.
class PeriodQueue {
 public:
  void write(std::span<const float> samples, std::int64_t cycle) {
    fresh_ = cycle == cycle_ ? fresh_ : 0;
    cycle_ = cycle;
    if (!ring_.write(samples)) {
      ring_.drop(ring_.level());
      fresh_ = 0;
    } else {
      fresh_ += samples.size();
    }
  }

  /// What is lacking is silence, and what has piled up is dropped.
  void read(std::span<float> samples, std::int64_t cycle) {
    std::size_t ready = ring_.level() - (cycle == cycle_ ? fresh_ : 0);
    if (ready > samples.size() + 2 * kSlack) {
      ring_.drop(ready - samples.size() - kSlack);
    }
    ready = ready < samples.size() ? ready - std::min(ready, kSlack) : samples.size();
    std::ranges::fill(samples.first(samples.size() - ready), 0.0F);
    ring_.read(samples.last(ready));
  }

 private:
  /// Where the graph has another rate, a period's length varies by a few frames.
  static constexpr std::size_t kSlack = 16;

  Ring ring_{1U << 15U, 1};
  std::int64_t cycle_ = -1;
  std::size_t fresh_ = 0;  ///< Written in that cycle.
};

}  // namespace mpfkf::microphone
