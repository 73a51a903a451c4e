#pragma once

#include <optional>

namespace mpfkf {

/// A delay at which the reference is heard, in frames.
struct Arrival {
  enum class Kind {
    kOnset,  ///< Sounds set in there, whatever their phase; right to within a few hops.
    kRough,  ///< Their phase agrees there too, but the echo has no sharp start.
    kSharp,  ///< A direct path.
  };

  double delay;
  Kind kind;
};

/// The known room is heard, and explains the microphone better than the filter's estimate does.
struct RoomMatch {
  double first_tap;  ///< The delay of its first tap, in frames.
  bool inverted;
};

/// How much later the echo comes than its estimate, as the slope and the curvature of the
/// likelihood: score / information seconds.
struct Timing {
  double score = 0.0;
  double information = 0.0;
};

/// What is known of a peak that lies before the reference. In rising order: a block's evidence is
/// the highest of its frames'.
enum class Reversal {
  kNone,  ///< There is no such peak, or the reference is only late.
  kPossible,
  kCertain,  ///< The reference is an echo of the microphone.
};

/// What the frames that ended in one block have shown. It holds no decision.
struct Evidence {
  std::optional<Arrival> arrival;
  std::optional<double> peak;  ///< A delay at which the two agree, whichever is the cause.
  Reversal reversal = Reversal::kNone;
  std::optional<RoomMatch> room;
  std::optional<float> gain;     ///< The estimate fits when multiplied by this.
  std::optional<float> failure;  ///< It adds to the microphone; this much of it is of use.
  Timing timing;
};

}  // namespace mpfkf
