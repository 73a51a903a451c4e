#pragma once

#include <cstddef>
#include <span>

#include "output/block.h"

namespace mpfkf {

/// Writes finished blocks out, and fades between them and the microphone when bypass changes.
class OutputStage {
 public:
  explicit OutputStage(bool bypass) : bypassed_(bypass) {}

  /// Interleaves the channels' blocks into `out`. Returns false if they are the caller's own.
  bool emit(std::span<Block> blocks, bool bypass, std::span<float> out);

 private:
  bool bypassed_;
  bool started_ = false;
};

}  // namespace mpfkf
