#pragma once

#include <span>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {

/// A signal's DC. It is exactly 0 for a signal that has none, since an estimate that wandered would
/// be a rumble of its own.
class DcRemover {
 public:
  explicit DcRemover(double block_s) : smoothing_(smoothing(block_s, kMemoryS)) {}

  /// Takes a block's mean, and returns what to subtract from each of its samples.
  float take(float mean) {
    const bool off = real_ && (mean / mean_ < kChange || mean / mean_ > 1.0F / kChange);
    off_blocks_ = off ? off_blocks_ + 1 : 0;
    if (off_blocks_ > kFewestBlocks ||
        (off && (mean - mean_) * (mean - mean_) > kBeyondAnySound * variance_)) {
      filled_ = 0.0F;
    }
    smooth(filled_, 1.0F, smoothing_);
    const float weight = smoothing_ / filled_;
    smooth(mean_, mean, weight);
    smooth(variance_, (mean - mean_) * (mean - mean_), weight);
    const bool significant = mean_ * mean_ > kSignificance * variance_ + kTinyPower;
    real_ = significant && weight * kFewestBlocks < 1.0F;
    return significant && !off ? mean_ : 0.0F;
  }

  /// The same of a block. The mean of a word's first blocks looks like an offset, so one that has
  /// not yet lasted must also exceed the block's own spread.
  float take(std::span<const float> block) {
    const float offset = take(mean(block));
    const auto size = static_cast<float>(block.size());
    const bool doubtful =
        offset != 0.0F && !real_ && size * offset * offset < energy_about(block, offset);
    return doubtful ? 0.0F : offset;
  }

 private:
  // Long enough that the lowest note averages out.
  static constexpr double kMemoryS = 4.0;
  // An offset counts while its square is this many times the variance of the blocks' means.
  static constexpr float kSignificance = 4.0F;
  // It is believed, and given up, only after more blocks than half a period of any rumble.
  static constexpr int kFewestBlocks = 8;
  // A block whose mean is off by this factor speaks against it.
  static constexpr float kChange = 0.4F;
  // One that is off by this many variances ends it at once.
  static constexpr float kBeyondAnySound = 1000.0F;

  float smoothing_;
  float filled_ = 0.0F;
  float mean_ = 0.0F;
  float variance_ = 0.0F;
  int off_blocks_ = 0;
  bool real_ = false;
};

}  // namespace mpfkf
