#include "control/room_ledger.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mpfkf {
namespace {

// Taps change little in this time, and the upkeep then takes a few per cent of the work.
constexpr double kUpkeepS = 0.4;
// The ERLE of one room varies by this much with what is said.
constexpr float kAsGoodDb = 6.0F;
// Each offer of other taps takes this off the known room's merit, so that a lasting change wins.
constexpr float kForgottenDb = 0.5F;
// Two matches this close are the same peak.
constexpr double kSameFrames = 4.0;
// Time to learn the true room, which the one that failed would undo if it were put back.
constexpr double kBarredS = 1.5;

}  // namespace

// Each of the two takes as long as the rest of a block, so they take turns.
Action RoomLedger::maintain(double tick_s, float erle_db) {
  fit_s_ += tick_s;
  if (std::exchange(realigned_, false)) {
    return remember(erle_db);
  }
  if (fit_s_ <= kUpkeepS) {
    return {};
  }
  fit_s_ = 0.0;
  realigned_ = true;
  return action::Realign{};
}

void RoomLedger::restart_upkeep() {
  fit_s_ = 0.0;
  realigned_ = false;
}

// What is learnt while the echo is faint, or has only begun to be, does not replace a good room.
Action RoomLedger::remember(float erle_db) {
  const float known_db = erle_db_.value_or(0.0F);
  const bool good_enough = taps_are_known_ || erle_db > known_db - kAsGoodDb;
  erle_db_ = std::max(known_db - kForgottenDb, good_enough ? erle_db : 0.0F);
  if (!good_enough) {
    return {};
  }
  return action::Remember{.same_room = std::exchange(taps_are_known_, true)};
}

bool RoomLedger::may_restore(double first_tap) const {
  return barred_s_ <= 0.0 || std::abs(first_tap - restored_at_) > kSameFrames;
}

void RoomLedger::note_restored(double first_tap) {
  restored_at_ = first_tap;
  taps_are_known_ = true;
}

void RoomLedger::note_failed_probation() {
  barred_s_ = kBarredS;
}

bool RoomLedger::note_given_taps(bool follow_given_ones) {
  taps_are_known_ = !erle_db_ || follow_given_ones;
  erle_db_ = erle_db_.value_or(0.0F);
  return taps_are_known_;
}

}  // namespace mpfkf
