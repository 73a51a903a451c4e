#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "analysis/channel_analysis.h"
#include "delay/delay_reading.h"
#include "delay/gcc_phat.h"

namespace mpfkf {

/// Finds a known room at any delay, within a few ticks and under the near end's voice. It is the
/// GCC-PHAT with a short memory, of the reference as that room plays it, so the whole echo adds up
/// in one peak and not its direct path alone.
class RoomMatcher {
 public:
  explicit RoomMatcher(const ReferenceAnalysis& reference);

  void push(const StftFrame& frame);

  /// May be left out for any tick. `first_tap` is the filter's, less the origin.
  std::optional<RoomMatch> match(const PhatFrames& played, double first_tap, bool cancelled);

  /// See DelayHints.
  float quality() const { return quality_; }

  void scale_estimate(float factor) { echo_.scale(factor); }

 private:
  void catch_up(const PhatFrames& played);

  const ReferenceAnalysis& reference_;
  PhatFrames microphone_;
  PhatFrames echo_;
  GccPhat correlator_;
  std::vector<std::size_t> ranking_;
  std::int64_t next_tick_ = 0;
  float present_ = 0.0F;  // The height that the filter's estimate has, and the greatest possible.
  float possible_ = 0.0F;
  float quality_ = 0.0F;
};

}  // namespace mpfkf
