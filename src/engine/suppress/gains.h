#pragma once

#include "analysis/cells.h"

namespace mpfkf {

/// What is done to every gain's logit. The default leaves it as it was trained.
struct Contrast {
  float slope = 1.0F;
  float bias = 0.0F;
  float bias_in_pauses = 0.0F;  ///< Counts as far as the network hears nothing that is wanted.
};

/// In this time, what passes of a cell's power falls by at most a factor of e, unless the power
/// does.
struct Fall {
  float wanted_s;  ///< As far as the network hears something that is wanted.
  float otherwise_s;
};
// The decay of a living room's energy. An echo that has slipped through is not drawn out.
inline constexpr Fall kNoiseFall{0.028F, 0.028F};
inline constexpr Fall kEchoFall{0.028F, 0.0F};

/// Turns a network's logits into gains, under which a sound dies away no faster than a room lets
/// it. A network is unsure of a voice's faint ends and of its dips, and cutting those sounds
/// choppy.
class Gains {
 public:
  explicit Gains(Fall fall) : fall_(fall) {}

  /// `wanted` is the logit of a sound that is to be kept, and `power` is what the gains are for.
  Cells update(const Cells& logits, float wanted, Contrast contrast, const Cells& power,
               float step_s);

  /// The next frame does not follow on from the last.
  void restart() { passed_ = {}; }

 private:
  Cells passed_{};
  Fall fall_;
};

}  // namespace mpfkf
