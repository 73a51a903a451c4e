#include "control/wiring_check.h"

#include <algorithm>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

using State = Belief::State;

// A copy is seen in every block that sounds, so a short time without one ends it.
constexpr double kCopyLastsS = 0.1;
// There is a reading of the precursor four times a second, and a few in a row may miss it.
constexpr double kPrecursorLastsS = 2.0;
// A filter that removes this much has a true echo.
constexpr float kWellDb = 20.0F;
// Taps can fit a held tone whatever the wiring, but seldom for this long.
constexpr double kLastingFitS = 2.0;
// More than this part of a response before its peak is no room's.
constexpr float kPrecursorShare = 0.02F;
// That share holds where the two estimates agree this far. It takes more where they scatter more.
constexpr float kAgreement = 0.8F;
// A near-end voice can bend one or two readings.
constexpr int kPrecursors = 3;
// A microphone with more excess than this holds a room's tail or a voice that the reference lacks.
constexpr float kMostExcess = 0.1F;
// After this much talk, a reference at the wrong rate has left the range of delays.
constexpr double kWrongRateS = 20.0;
// A chance likeness of two voices ends sooner than this, and is not worth a warning.
constexpr double kSwappedS = 1.0;

}  // namespace

void WiringCheck::update(const Observation& seen, const Belief& belief) {
  if (seen.far_talks) {
    talk_s_ += tick_s_;
    copied_s_ -= tick_s_;
    overheard_s_ -= tick_s_;
  }
  const bool lasting = belief.talk_s() > kLastingFitS;
  cancelled_well_ |= lasting && belief.is(State::kTracking) && seen.erle.best_db > kWellDb;
  // At a wrong rate the delay moves by a tick in a fifth of a second, so no path stays in place.
  const bool path_stays = lasting && (belief.is(State::kTracking) || belief.is(State::kLearning));
  speed_ = path_stays ? 1.0 : seen.speed.value_or(speed_);
  if (seen.precursor) {
    weigh_precursor(*seen.precursor, seen.erle.best_db);
  }
  // Swapped ends have a precursor too, so it counts only against what looks like a true echo.
  if (precursors_ >= kPrecursors && belief.echo_found()) {
    precursors_ = 0;
    overheard_s_ = kPrecursorLastsS;
  }
}

void WiringCheck::weigh_precursor(const Precursor& precursor, float erle_db) {
  smooth(excess_, precursor.excess, 1.0F / ++excess_readings_);
  if (overheard_s_ > 0.0) {
    // Half the evidence keeps the warning, so that it does not come and go.
    const bool holds = precursor.share > 0.5F * kPrecursorShare && excess_ < 2.0F * kMostExcess;
    overheard_s_ = holds ? kPrecursorLastsS : overheard_s_;
    return;
  }
  const float scatter = std::max(1.0F, (1.0F - precursor.agreement) / (1.0F - kAgreement));
  const bool shows = precursor.share > kPrecursorShare * scatter * scatter &&
                     excess_ < kMostExcess && erle_db < kWellDb;
  precursors_ = shows ? precursors_ + 1 : 0;
}

void WiringCheck::note_copy() {
  copied_s_ = kCopyLastsS;
}

Wiring WiringCheck::verdict(const Belief& belief) const {
  if (copied()) {
    return Wiring::kSameSignal;
  }
  if (belief.is(State::kReversed)) {
    return belief.talk_s() > kSwappedS ? Wiring::kSwapped : Wiring::kPlausible;
  }
  return overheard_s_ > 0.0 ? Wiring::kSecondMicrophone : Wiring::kPlausible;
}

bool WiringCheck::wants_copy(const Belief& belief) const {
  return copied() || !belief.is(State::kTracking);
}

bool WiringCheck::wants_speed(const Belief& belief) const {
  const bool no_path =
      belief.is(State::kSearching) || belief.is(State::kAbsent) || belief.is(State::kHeard);
  return no_path && !cancelled_well_ && speed_ == 1.0 && talk_s_ < kWrongRateS;
}

}  // namespace mpfkf
