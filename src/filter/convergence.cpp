#include "filter/convergence.h"

#include <algorithm>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// "Just now" is about a syllable, and "lately" a phrase.
constexpr double kRecentS = 0.08;
constexpr double kLatelyS = 1.0;
// A usual level is the peak over this time. Within these ratios of its own, the far end talks, and
// it excites the path.
constexpr double kLevelMemoryS = 10.0;
constexpr float kTalkRatio = 0.03F;
constexpr float kExcitedRatio = 0.003F;
// What was taken for talk was the line's noise, if the level then rises by more than the inverse.
constexpr float kNoiseRatio = 0.01F;
// How long the far end must talk before the gain bound is known, and before an echo is ruled out.
constexpr float kNewGainS = 0.6F;
constexpr float kProbationS = 0.5F;
// Echoes up to 13 dB above the reference have been recorded; far above that it is the near end.
constexpr float kLoudestEcho = 30.0F;
// The mean gain over the blocks that proves an echo, at once or if it lasts this long. A filter
// that chases a near-end vowel at the far end's pitch reaches neither.
constexpr float kQuickProofDb = 2.0F;
constexpr float kProofDb = 1.0F;
constexpr float kProofS = 0.25F;
// Without this much gain for this long, the echo is taken to be gone.
constexpr float kDisproofDb = 0.1F;
constexpr float kDisproofS = 4.0F;
// One block counts for no more than this, either way.
constexpr float kBlockEvidenceDb = 10.0F;
// The best cancellation is forgotten at this rate, and a healthy filter is this close to it.
constexpr float kForgetDbPerS = 2.0F;
constexpr float kHealthyWithinDb = 6.0F;
// The microphone over the error of a filter that cancels, and the inverse for one that fails.
constexpr float kCancellingRatio = 2.0F;
constexpr float kFailingRatio = 1.3F;
constexpr float kFailingS = 0.03F;
// An outgrown estimate is this many times too small or too large, and explains this much of the
// microphone. One that needs a factor below the last value has failed.
constexpr float kOutgrownScale = 2.5F;
constexpr float kFittingShare = 0.5F;
constexpr float kLeastScale = 0.15F;
// How long it must be too small, and too large, which a limiter or a gate often makes it.
constexpr float kOutgrownS = 0.06F;
constexpr float kShrunkS = 0.3F;
// An estimate this far below its usual level says nothing of the taps that matter.
constexpr float kTellingRatio = 0.02F;

}  // namespace

Convergence::Convergence(double block_s)
    : block_s_(static_cast<float>(block_s)),
      fast_(smoothing(block_s, kRecentS)),
      slow_(smoothing(block_s, kLatelyS)),
      level_decay_(1.0F - smoothing(block_s, kLevelMemoryS)) {}

void Convergence::update(const Powers& block) {
  follow(recent_.far, block.far, fast_);
  follow(recent_.microphone, block.microphone, fast_);
  follow(recent_.error, block.error, fast_);
  follow(recent_.echo, block.echo, fast_);
  excited_ = block.far > kExcitedRatio * far_level_;
  if (excited_) {
    follow_far_end(block.far);
    weigh_evidence(block);
  }

  const bool telling = recent_.echo > kTellingRatio * echo_level_;
  const float scale = best_scale();
  const bool fits =
      scale > 0.0F && scale * scale * recent_.echo > kFittingShare * recent_.microphone;
  const bool fails =
      recent_.error > kFailingRatio * recent_.microphone && !(fits && scale > kLeastScale);
  const bool outgrows =
      proven_ && fits && (scale > kOutgrownScale || scale * kOutgrownScale < 1.0F);
  failing_s_ = telling && fails ? failing_s_ + block_s_ : 0.0F;
  outgrown_s_ = telling && outgrows ? outgrown_s_ + block_s_ : 0.0F;
}

void Convergence::follow_far_end(float far) {
  far_level_ = std::max(far_level_ * level_decay_, recent_.far);
  if (kNoiseRatio * far_level_ > talk_level_ && !proven_) {  // What came before was noise.
    talked_s_ = gain_age_s_ = 0.0F;
  }
  const bool probation_ends = talked_s_ < kProbationS && talked_s_ + 2.0F * block_s_ >= kProbationS;
  if (talked_s_ == 0.0F || probation_ends) {
    talk_level_ = far_level_;
  }
  if (far > kTalkRatio * far_level_) {
    talked_s_ += block_s_;
    gain_age_s_ += block_s_;
  }
  // A regression on the far end's power, in which its loud moments count most.
  follow(far_by_microphone_, recent_.far * recent_.microphone, slow_);
  follow(far_by_far_, recent_.far * recent_.far, slow_);
}

void Convergence::weigh_evidence(const Powers& block) {
  echo_level_ = std::max(echo_level_ * level_decay_, recent_.echo);
  const float gain_db = ratio_db(block.microphone, block.error);
  follow(evidence_db_, std::clamp(gain_db, -kBlockEvidenceDb, kBlockEvidenceDb), slow_);
  evidence_db_ = std::max(evidence_db_, 0.0F);
  unproven_s_ = evidence_db_ > kDisproofDb ? 0.0F : unproven_s_ + block_s_;
  proof_s_ = evidence_db_ > kProofDb ? proof_s_ + block_s_ : 0.0F;
  proven_ =
      evidence_db_ > kQuickProofDb || proof_s_ > kProofS || (proven_ && unproven_s_ < kDisproofS);
  best_erle_db_ = std::max({0.0F, best_erle_db_ - kForgetDbPerS * block_s_,
                            ratio_db(recent_.microphone, recent_.error)});
}

float Convergence::gain_bound() const {
  return far_by_far_ > 0.0F ? far_by_microphone_ / far_by_far_ : 0.0F;
}

bool Convergence::gain_is_new() const {
  return gain_age_s_ < kNewGainS;
}

bool Convergence::unsettled() const {
  return (talked_s_ < kProbationS || (proven_ && failing_s_ > 0.0F)) && excited_ &&
         recent_.microphone < kLoudestEcho * std::max(far_level_, echo_level_);
}

bool Convergence::cancelling() const {
  return recent_.microphone > kCancellingRatio * recent_.error;
}

bool Convergence::healthy() const {
  return proven_ && cancelling() &&
         ratio_db(recent_.microphone, recent_.error) > best_erle_db_ - kHealthyWithinDb;
}

bool Convergence::failing() const {
  return failing_s_ >= kFailingS;
}

bool Convergence::outgrown() const {
  return outgrown_s_ >= (best_scale() > 1.0F ? kOutgrownS : kShrunkS);
}

float Convergence::best_scale() const {
  return 0.5F * (recent_.microphone + recent_.echo - recent_.error) / (recent_.echo + kTinyPower);
}

void Convergence::taps_changed(float scale) {
  recent_.error = recent_.microphone;
  recent_.echo = failing_s_ = outgrown_s_ = 0.0F;
  echo_level_ *= scale * scale;
}

void Convergence::realigned() {
  far_by_microphone_ = far_by_far_ = gain_age_s_ = 0.0F;
}

}  // namespace mpfkf
