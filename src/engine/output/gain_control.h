#pragma once

#include <span>

#include "output/block.h"
#include "output/voice_level.h"

namespace mpfkf {

/// Brings the near end's voice to one level, with one gain for all channels, and limits its peaks.
/// It learns from the voice alone, so the gain rests in the pauses, whatever noise or echo they
/// hold.
class GainControl {
 public:
  explicit GainControl(double block_s);

  void learn(const VoiceLevel::Heard& block) { voice_.update(block); }

  /// Applies the gain to `blocks`. The limiter looks ahead into `next`, which may be louder than it
  /// will be when it comes out. Unless `on`, the gain goes back to 1, and then nothing is touched.
  void apply(std::span<Block> blocks, std::span<const Block> next, bool on, int target_level_db);

  /// Without the limiter's part.
  float gain_db() const { return gain_db_; }

  /// With it, as a factor.
  float applied() const { return applied_; }

 private:
  float block_s_;
  float release_;
  VoiceLevel voice_;
  float gain_db_ = 0.0F;
  float limiter_ = 1.0F;
  float applied_ = 1.0F;  // At the end of the last block.
};

}  // namespace mpfkf
