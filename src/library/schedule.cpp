#include "library/schedule.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mpfkf::library {
namespace {

// A host that hands over period by period may be this early or late with a call.
constexpr double kBurstS = 0.3;
// The audio may show for this long that a skip was wrong. A headset's never shows anything.
constexpr double kDoubtS = 30.0;
// The clock moves by whole capture calls, so two calls that swap places make a difference of one
// period. The slack, in periods, lies between that and the next step.
constexpr double kSlackPeriods = 1.5;
// Capture calls that are shorter than this are pieces of a device's period.
constexpr double kLeastPeriodS = 0.01;
// The usual lead is an average over so many playback calls.
constexpr double kUsualCalls = 8.0;
// Two ends have one pace within this ratio. Unequal periods alone make 4 to 3.
constexpr double kSamePace = 4.0 / 3.0;
// After a jump, the paces are compared so often. The first time may begin in mid-period, and with
// unequal periods some of the others are off too.
constexpr int kComparisons = 4;

}  // namespace

Schedule::Schedule(int rate_hz)
    : burst_(std::llround(kBurstS * rate_hz)),
      doubt_(std::llround(kDoubtS * rate_hz)),
      least_period_(std::llround(kLeastPeriodS * rate_hz)) {}

Schedule::Revision Schedule::update(const Call& call) {
  const std::int64_t before = std::exchange(period_, std::max(call.frames, least_period_));
  slack_ = std::llround(kSlackPeriods * static_cast<double>(std::max(before, period_)));
  if (before == 0) {
    start(call);
    return {};
  }
  // No more has come where the skip said that it would: the capture is catching up after all, or
  // an utterance was handed over in small pieces.
  if (skipped_ > 0 && call.now < skipped_at_ + burst_ &&
      call.handed + offset_ + slack_ < call.now) {
    correct(-skipped_);
    handed_ = call.handed;
    return {.from = std::nullopt, .all = true};
  }
  skipped_ = call.now < skipped_at_ + doubt_ ? skipped_ : 0;
  return call.handed > handed_ ? take_playback(call) : Revision{};
}

// No clock ran before the first capture call. Periods that wait for it have most likely been
// played, and an utterance that came at once has not.
void Schedule::start(const Call& call) {
  handed_ = call.handed;
  offset_ = call.now;
  skip(std::max<std::int64_t>(0, handed_ - std::max(call.longest, call.frames)), call);
  last_lead_ = lead(call.now);
  usual_lead_ = static_cast<double>(handed_ > 0 ? last_lead_ : period_);
}

void Schedule::resume(std::int64_t handed, std::int64_t offset) {
  period_ = least_period_;
  handed_ = handed;
  offset_ = offset;
  last_lead_ = std::max(lead(0), period_);
  usual_lead_ = static_cast<double>(last_lead_);
}

Schedule::Revision Schedule::take_playback(const Call& call) {
  if (const std::int64_t gap = -lead(call.now); gap > 0) {
    const bool may_be_late = gap <= burst_ && last_lead_ <= burst_ + period_ && handed_ > 0;
    pause_ = may_be_late ? std::optional(Pause{handed_, gap, run_begin_, call.now + burst_})
                         : std::nullopt;
    run_begin_ = handed_;
    offset_ += gap;
    skipped_ = 0;
    jump_.reset();
  }
  handed_ = call.handed;
  const Revision revision{weigh_pause(call), weigh_jump(call)};
  last_lead_ = lead(call.now);
  if (!pause_ && !jump_) {
    usual_lead_ += (static_cast<double>(last_lead_) - usual_lead_) / kUsualCalls;
  }
  return revision;
}

// Returns the frame before which there was no pause after all.
std::optional<std::int64_t> Schedule::weigh_pause(const Call& call) {
  if (!pause_) {
    return std::nullopt;
  }
  const Pause pause = *pause_;
  const std::int64_t excess = lead(call.now) - pause.length - std::llround(usual_lead_);
  if (call.now > pause.until || excess > burst_) {
    pause_.reset();
  } else if (excess >= -slack_) {
    pause_.reset();
    offset_ -= pause.length;
    run_begin_ = pause.run_begin;
    return pause.frame;
  }
  return std::nullopt;
}

// Returns whether the run has moved.
bool Schedule::weigh_jump(const Call& call) {
  if (call.longest > burst_) {
    jump_.reset();
  } else if (lead(call.now) - last_lead_ > burst_) {
    jump_ = Jump{call.now, handed_, kComparisons};
  } else if (jump_ && call.now - jump_->now > slack_) {
    const double pace =
        static_cast<double>(handed_ - jump_->handed) / static_cast<double>(call.now - jump_->now);
    const std::int64_t lost = lead(call.now) - std::llround(usual_lead_);
    jump_ = Jump{call.now, handed_, jump_->comparisons_left - 1};
    if (pace <= kSamePace && pace >= 1.0 / kSamePace && lost > slack_) {
      skip(lost, call);
      return true;
    }
    jump_ = jump_->comparisons_left > 0 ? jump_ : std::nullopt;
  }
  return false;
}

void Schedule::skip(std::int64_t frames, const Call& call) {
  correct(frames);
  skipped_ = frames;
  skipped_at_ = call.now;
}

bool Schedule::in_doubt(std::int64_t now) const {
  return skipped_ > burst_ || lead(now) > burst_ + period_;
}

void Schedule::correct(std::int64_t frames) {
  offset_ -= frames;
  last_lead_ -= frames;
  skipped_ = 0;
  pause_.reset();
  jump_.reset();
}

void Schedule::note_erased(std::int64_t frames) {
  run_begin_ += frames;
  correct(frames);
  // What comes next is another utterance, and no late part of this one.
  last_lead_ = burst_ + period_ + 1;
}

}  // namespace mpfkf::library
