#include "filter/convergence.h"

#include <algorithm>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// "Just now" is about a syllable, and "lately" a phrase.
constexpr double kRecentS = 0.08;
constexpr double kLatelyS = 1.0;
// The far end's usual level is its peak over this time, and it excites the path within this ratio.
constexpr double kLevelMemoryS = 10.0;
constexpr float kExcitedRatio = 0.003F;
// The mean gain over the blocks that proves an echo. A filter that chases a near-end voice's
// harmonics stays below it.
constexpr float kProofDb = 1.0F;
// Without this much gain for this long, the echo is taken to be gone.
constexpr float kDisproofDb = 0.1F;
constexpr float kDisproofS = 4.0F;
// One block counts for no more than this, either way.
constexpr float kBlockEvidenceDb = 10.0F;
// The best cancellation is forgotten at this rate, and a healthy filter is this close to it.
constexpr float kForgetDbPerS = 2.0F;
constexpr float kHealthyWithinDb = 6.0F;
constexpr float kProbationS = 0.7F;
constexpr float kTalkRatio = 30.0F;
constexpr float kLoudestEcho = 30.0F;
constexpr float kCancellingRatio = 2.0F;
constexpr float kFailingRatio = 1.4F;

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
  if (!excited_) {
    return;
  }
  far_level_ *= level_decay_;
  if (recent_.far > far_level_) {
    // What was heard at a much lower level was noise.
    heard_s_ *= heard_level_ * kTalkRatio < recent_.far ? 0.0F : 1.0F;
    heard_level_ = heard_s_ == 0.0F ? recent_.far : heard_level_;
    far_level_ = recent_.far;
  }
  heard_s_ =
      std::min(kProbationS, heard_s_ + (kTalkRatio * block.far > far_level_ ? block_s_ : 0.0F));
  follow(far_by_microphone_, recent_.far * recent_.microphone, slow_);
  follow(far_by_far_, recent_.far * recent_.far, slow_);

  const float gain_db = ratio_db(block.microphone, block.error);
  follow(evidence_db_, std::clamp(gain_db, -kBlockEvidenceDb, kBlockEvidenceDb), slow_);
  evidence_db_ = std::max(evidence_db_, 0.0F);
  unproven_s_ = evidence_db_ > kDisproofDb ? 0.0F : unproven_s_ + block_s_;
  proven_ = evidence_db_ > kProofDb || (proven_ && unproven_s_ < kDisproofS);
  best_erle_db_ = std::max({0.0F, best_erle_db_ - kForgetDbPerS * block_s_,
                            ratio_db(recent_.microphone, recent_.error)});
}

float Convergence::gain_bound() const {
  return far_by_far_ > 0.0F ? far_by_microphone_ / far_by_far_ : 0.0F;
}

bool Convergence::suspected() const {
  return heard_s_ < kProbationS && gain_bound() < kLoudestEcho;
}

bool Convergence::healthy() const {
  return proven_ && cancelling() &&
         ratio_db(recent_.microphone, recent_.error) > best_erle_db_ - kHealthyWithinDb;
}

bool Convergence::failing() const {
  return recent_.error > kFailingRatio * recent_.microphone;
}

bool Convergence::cancelling() const {
  return recent_.microphone > kCancellingRatio * recent_.error;
}

float Convergence::best_scale() const {
  return 0.5F * (recent_.microphone + recent_.echo - recent_.error) / (recent_.echo + kTinyPower);
}

void Convergence::taps_replaced() {
  recent_.error = recent_.microphone;
  recent_.echo = 0.0F;
}

}  // namespace mpfkf
