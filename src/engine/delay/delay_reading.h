#pragma once

#include <optional>

namespace mpfkf {

/// A delay at which the reference is heard, in frames.
struct Arrival {
  enum class Kind {
    kOnset,  ///< Sounds set in there, whatever their phase; right to within a few ticks.
    kRough,  ///< Their phase agrees there too, but the echo has no sharp start.
    kSharp,  ///< A direct path.
  };

  double delay;
  Kind kind;
};

/// Where an arrival lies, seen from the filter.
enum class Place { kAtTheDelay, kWithinTheTaps, kElsewhere };

/// A peak that lies before the reference. Either the reference is late, or it is an echo of the
/// microphone.
struct EarlyPeak {
  static constexpr int kTicks = 4;

  Arrival arrival;
  /// Above 0 where the reference looks like the cause, below 0 where the microphone does, and
  /// beyond 1 where that is plain. At most one tick in kTicks has it.
  std::optional<float> direction;
};

/// The known room is heard, and explains the microphone better than the filter's estimate does.
struct RoomMatch {
  double first_tap;  ///< The delay of its first tap, in frames.
  bool inverted;
};

/// Signs of an echo that the filter does not cancel, too weak as yet to act on.
struct DelayHints {
  float onset_agreement = 0.0F;
  float onset_score = 0.0F;  ///< Over the least that counts.
  float coherence = 0.0F;  ///< Of the best segment after the reference, and its peak's prominence.
  float prominence = 0.0F;
  float room_quality = 0.0F;  ///< Up to 1, beyond what the filter's estimate has.
};

/// What one tick has shown of the delay.
struct DelayReading {
  std::optional<Arrival> arrival;  ///< After the reference.
  std::optional<EarlyPeak> early;
  std::optional<RoomMatch> room;
};

}  // namespace mpfkf
