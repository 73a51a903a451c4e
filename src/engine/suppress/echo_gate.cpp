#include "suppress/echo_gate.h"

#include <algorithm>

#include "input/reference_buffer.h"

namespace mpfkf {
namespace {

// On a headset the logit of an echo must be above this, and above that of a wanted sound.
constexpr float kSureOfEcho = 2.0F;
// That is enough only beside a match with the reference. Without one, it takes this.
constexpr float kCertainOfEcho = 5.0F;
// The network misses no echo of this much talk, though the search for its delay needs more.
constexpr double kWordS = 0.4;

}  // namespace

bool EchoGate::opens(const EchoCues& cues, float echo, float wanted, float step_s) {
  using Presence = EchoCues::Presence;
  waited_s_ = cues.searched_s > kWordS ? waited_s_ + step_s : 0.0;
  const bool overdue = waited_s_ > kLatestDelayS;
  heard_ = cues.searched_s > 0.0 && (heard_ || (!overdue && echo > std::max(kSureOfEcho, wanted)));
  if (cues.presence == Presence::kUnlikely ||
      (cues.presence == Presence::kLikely && overdue && !heard_)) {
    return echo > std::max(cues.echo_suspected ? kSureOfEcho : kCertainOfEcho, wanted);
  }
  return cues.presence == Presence::kLikely;
}

}  // namespace mpfkf
