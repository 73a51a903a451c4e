#include "control/belief.h"

#include <limits>

namespace mpfkf {
namespace {

using State = Belief::State;

// The longest delay, and the time that it takes to find it.
constexpr double kSearchS = 2.0;
// An echo that was there may be hidden by a stretch of double talk.
constexpr double kDoubleTalkS = 4.0;
// A direct path is never chance. If the taps cannot learn it, the device hides it most of the time.
constexpr double kDirectPathS = 20.0;

struct Fallback {
  double after_s;
  State state;
};

Fallback fallback_of(State state) {
  switch (state) {
    case State::kSearching:
    case State::kReversed:
      return {kSearchS, State::kAbsent};
    case State::kHeard:
    case State::kLost:
      return {kDoubleTalkS, State::kAbsent};
    case State::kLearning:
      return {kDirectPathS, State::kAbsent};
    case State::kTracking:
    case State::kGiven:
      return {kSearchS, State::kLearning};
    case State::kAbsent:
      break;
  }
  return {std::numeric_limits<double>::infinity(), state};
}

}  // namespace

bool Belief::lapse() {
  const Fallback fallback = fallback_of(state_);
  if (unconfirmed_s_ <= fallback.after_s) {
    return false;
  }
  enter(fallback.state);
  return true;
}

}  // namespace mpfkf
