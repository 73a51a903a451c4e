#include "suppress/loop_suppressor.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The power that is taken to return, over what was sent. That is more than a room gives on average,
// and holds down its peaks. HowlSuppressor is there for a loop that is louder still.
constexpr float kReturned = 1.0F;
// The decay of a living room's energy.
constexpr float kRoomS = 0.05F;

}  // namespace

const Cells& LoopSuppressor::update(const Cells& power, float round_trip_s, float step_s) {
  row_s_ += step_s;
  while (row_s_ > kRowS) {
    row_s_ -= kRowS;
    newest_ = (newest_ + 1) % kRows;
    sent_.clear(newest_);
  }
  const std::size_t age = std::min(steps_in(round_trip_s, kRowS), kRows - 1);
  for_each_index(kCells / 2,
                 [&power, then = sent_[(newest_ + kRows - age) % kRows], now = sent_[newest_],
                  returning = returning_.data(), gain = gains_.data(),
                  kept = kept_after(step_s, kRoomS)](std::size_t bin) {
                   const auto pass = [&](std::size_t k, float sent_then, float sent_now) {
                     returning[k] = larger(kept * returning[k], kReturned * sent_then);
                     gain[k] = (power[k] + kTinyPower) / (power[k] + returning[k] + kTinyPower);
                     return larger(sent_now, gain[k] * gain[k] * power[k]);
                   };
                   now.set(bin, {pass(bin, then[bin].re, now[bin].re),
                                 pass(kCells / 2 + bin, then[bin].im, now[bin].im)});
                 });
  return gains_;
}

}  // namespace mpfkf
