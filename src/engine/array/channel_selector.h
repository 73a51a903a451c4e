#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "analysis/cells.h"

namespace mpfkf {

/// Says which of an array's channels are usable, and chooses the pivot: the one whose sound of the
/// voice the output is to have. That is the first, unless another holds clearly more speech. Speech
/// is known by how its level rises and falls, so neither a channel's gain nor a network's verdict
/// counts.
class ChannelSelector {
 public:
  /// One channel's frame.
  struct Heard {
    const Cells& error;
    float cancelled;  ///< The power that the filter has taken out of all its bins.
    bool clipped;
    bool broken;  ///< It is digital silence or the reference itself, or holds samples that are not
                  ///< finite.
  };

  ChannelSelector(std::size_t channels, float step_s);

  /// To be called for each channel of a frame, and then choose().
  void take(std::size_t index, const Heard& heard);
  void choose();

  std::size_t pivot() const { return pivot_; }
  bool usable(std::size_t channel) const { return channels_[channel].usable; }

 private:
  static constexpr std::size_t kGroups = 7;

  struct Channel {
    std::array<float, kGroups> power{};  // Of each group of cells.
    std::array<float, kGroups> mean{};   // Of its binary logarithm, over a syllable.
    float cancelled = 0.0F;              // Its recent peak.
    float rises = 0.0F;                  // The mean square of the level above that mean.
    float falls = 0.0F;                  // And below it.
    float level = 0.0F;  // Of the error over the last frames, as a binary logarithm.
    float usual_over_pivot = 0.0F;
    float clipped_s = 0.0F;  // For which it still counts as clipping.
    float judged_s = 0.0F;   // Since its swings were last counted afresh.
    bool broken = true;
    bool usable = false;
  };

  static float merit(const Channel& channel);

  float step_s_;
  std::vector<Channel> channels_;
  std::size_t pivot_ = 0;
};

}  // namespace mpfkf
