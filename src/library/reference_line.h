#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dsp/ring.h"
#include "echo_canceller.h"
#include "library/resampler.h"

namespace mpfkf::library {

/// Carries the reference from the playback thread to the engine, and decides where on the
/// microphone's axis it lies.
///
/// The split calls have no timestamps. But the newest frame that was handed over is yet to be
/// played, so at first it is put beside the newest that was captured, and its echo comes later.
/// From then on frames are counted, so that bursts of either call move nothing. When one end has
/// paused, the reference is placed anew.
class ReferenceLine {
 public:
  ReferenceLine(const Config& config, int reference_rate_hz);

  /// For the playback thread.
  bool has_room_for(std::size_t frames) const;
  void push(std::span<const float> samples);

  /// For the capture thread, whose call brings the microphone up to the position `end`.
  void place(const EchoCanceller& engine, std::int64_t end);
  /// Writes what the engine's next block can use.
  void deliver(EchoCanceller& engine);

 private:
  int rate_hz_;
  int reference_rate_hz_;
  std::size_t channels_;
  std::optional<Resampler> resampler_;
  Ring queue_;
  std::optional<std::int64_t> next_;  // The position of the queue's oldest frame.
};

}  // namespace mpfkf::library
