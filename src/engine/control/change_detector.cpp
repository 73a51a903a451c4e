#include "control/change_detector.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The present fit is a mean over three ticks.
constexpr double kNowS = 0.05;
// A proof takes a few words.
constexpr double kLatelyS = 0.7;
// In bits a tick. A filter that chases a near-end vowel at the far end's pitch stays below this.
constexpr float kFitBits = 40.0F;
// The same over the longer time, in which chance reaches less.
constexpr float kProofBits = 20.0F;
// A filter that is too short may remove energy and yet fill bins that were quiet. That is a proof
// too.
constexpr float kProofDb = 2.0F;
// No single tick counts for more, so that one loud block proves nothing.
constexpr float kMostSavedDb = 5.0F;
// Only a tick that the estimate makes this much louder speaks against the path.
constexpr float kLouderDb = 0.6F;
// A sum decides at this many bits, and no tick counts for more in a proof.
constexpr float kDecisiveBits = 120.0F;
// What another gain wins by chance in a tick.
constexpr float kChanceBits = 12.0F;
// As a logarithm. A step of less than 2 dB is left to the taps.
constexpr float kLeastStep = 0.25F;
// An echo that has fallen by 50 dB is gone, and is not followed.
constexpr float kLeastGain = 0.003F;
// A limiter or a gate lowers the gain for a tick or two, so a fall wins no more than this in each.
constexpr float kMostFallBits = 35.0F;
// A new gain takes as long to settle as the room rings, and is followed for that time.
constexpr float kFollowingS = 0.3F;
// Probation lasts for about a syllable of sound.
constexpr float kProbationS = 0.09F;
// A room from outside gets so many of those, since the first may lie under a loud voice, and
// nothing is known yet of how deeply it usually cancels. With more, a stale room is relearnt more
// slowly.
constexpr int kTriesOfAGivenRoom = 2;
// It goes on until so many strong bins have been seen, which a tone is slow to give.
constexpr float kFewBins = 150.0F;
// In the right room, this share of them is deep even in double talk.
constexpr float kLeastDeepShare = 0.2F;
// A device that never cancels deeply is held to this part of its own usual share instead.
constexpr float kOfUsualShare = 0.4F;

}  // namespace

ChangeDetector::ChangeDetector(double tick_s)
    : tick_s_(static_cast<float>(tick_s)),
      fast_(smoothing(tick_s, kNowS)),
      slow_(smoothing(tick_s, kLatelyS)) {}

ChangeDetector::Change ChangeDetector::update(const std::optional<EchoScore>& score,
                                              float useful_gain) {
  if (!score) {
    now_ = reading_.against_path = reading_.explained = reading_.depth = 0.0F;
    return {};
  }
  reading_.explained = score->bits + score->tone_bits;
  smooth(now_, reading_.explained, fast_);
  smooth(reading_.lately, std::clamp(reading_.explained, -kDecisiveBits, kDecisiveBits), slow_);
  reading_.lately = std::max(reading_.lately, 0.0F);
  smooth(saved_db_, std::clamp(score->saved_db, -kMostSavedDb, kMostSavedDb), slow_);
  if (!score->informative) {
    return {};
  }
  const bool fits_at_a_gain = score->best_gain > kLeastGain && score->best_bits > kFitBits;
  reading_.against_path = fits_at_a_gain || score->saved_db > -kLouderDb
                              ? 0.0F
                              : std::max(0.0F, reading_.against_path - score->bits);
  if (gain_changed(*score, fits_at_a_gain)) {
    // At a gain that was far off, not even the right room leaves any bin deep.
    if (probation_s_ > 0.0F && std::abs(std::log2(score->best_gain)) > 1.0F) {
      start_probation();
    }
    return {Change::Kind::kGain, score->best_gain};
  }
  if (failed_probation(*score)) {
    return {Change::Kind::kPath, 1.0F, true};
  }
  // Probation may begin before the echo does, with only the ringing of the first taps to judge.
  if (reading_.against_path > kDecisiveBits && (probation_s_ <= 0.0F || failed_tries_ > 0)) {
    reading_.against_path = 0.0F;
    return {Change::Kind::kPath, std::clamp(useful_gain, 0.0F, 1.0F)};
  }
  return {};
}

bool ChangeDetector::gain_changed(const EchoScore& score, bool fits_at_a_gain) {
  const float won = (fits_at_a_gain ? score.best_bits - score.bits : 0.0F) - kChanceBits;
  const bool is_step = std::abs(std::log(std::max(score.best_gain, kLeastGain))) > kLeastStep;
  const bool rose = score.best_gain > 1.0F;
  const float counted = rose ? won : std::min(won, kMostFallBits);
  const float before = std::exchange(gain_rose_, rose) == rose ? reading_.against_gain : 0.0F;
  reading_.against_gain = std::max(0.0F, before + (is_step ? counted : -kChanceBits));
  following_s_ = std::max(0.0F, following_s_ - tick_s_);
  if (reading_.against_gain <= kDecisiveBits && (following_s_ == 0.0F || won <= 0.0F)) {
    return false;
  }
  following_s_ = following_s_ > 0.0F ? following_s_ : kFollowingS;
  reading_.against_gain = 0.0F;
  return true;
}

// Another room may match the known one by its direct path alone. Its estimate then explains a
// little of every bin, where the right one under a voice explains nearly all of some.
bool ChangeDetector::failed_probation(const EchoScore& score) {
  reading_.depth = score.deep_bins / (score.strong_bins + 1.0F);
  strong_bins_ += score.strong_bins;
  deep_bins_ += score.deep_bins;
  const bool on_probation = probation_s_ > 0.0F;
  if (on_probation && (strong_bins_ > kFewBins || probation_s_ > tick_s_)) {
    probation_s_ -= tick_s_;
  }
  if (probation_s_ > 0.0F) {
    return false;
  }
  const float share = deep_bins_ / (strong_bins_ + kTinyPower);
  deep_bins_ = strong_bins_ = 0.0F;
  const float usual = reading_.usual_depth > 0.0F ? kOfUsualShare * reading_.usual_depth : 1.0F;
  if (on_probation && share < std::min(kLeastDeepShare, usual)) {
    const bool again = room_is_given_ && ++failed_tries_ < kTriesOfAGivenRoom;
    probation_s_ = again ? kProbationS : probation_s_;
    return !again;
  }
  room_is_given_ = room_is_given_ && !on_probation;
  if (now_ > kFitBits) {
    smooth(reading_.usual_depth, share, slow_);
  }
  return false;
}

void ChangeDetector::start_probation() {
  now_ = reading_.against_gain = reading_.against_path = deep_bins_ = strong_bins_ = 0.0F;
  following_s_ = kFollowingS;
  probation_s_ = kProbationS;
  failed_tries_ = 0;
}

void ChangeDetector::note_given_taps() {
  start_probation();
  room_is_given_ = true;
}

void ChangeDetector::reset() {
  start_probation();
  probation_s_ = following_s_ = saved_db_ = reading_.lately = 0.0F;
}

bool ChangeDetector::fits() const {
  return (now_ > kFitBits || (saved_db_ > kProofDb && reading_.lately < kProofBits)) && !failing();
}

bool ChangeDetector::fits_with(const EchoScore& score) const {
  ChangeDetector next = *this;
  next.update(score, 0.0F);
  return next.fits();
}

bool ChangeDetector::proven() const {
  return reading_.lately > kProofBits || saved_db_ > kProofDb;
}

}  // namespace mpfkf
