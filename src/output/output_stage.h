#pragma once

#include <cstddef>
#include <span>

#include "dsp/planes.h"
#include "input/microphone_block.h"

namespace mpfkf {

/// A block on its way through the stages.
struct Block {
  Block(std::size_t channels, std::size_t block_length)
      : microphone(channels, block_length), cleaned(channels, block_length) {}

  MicrophoneBlock microphone;
  Planes cleaned;
  bool touched = false;  ///< `cleaned` differs from the microphone.
};

/// Writes finished blocks out, and fades between them and the microphone when bypass changes.
class OutputStage {
 public:
  explicit OutputStage(bool bypass) : bypassed_(bypass) {}

  /// Interleaves the block's frames into `out`. Returns false if they are the caller's own.
  bool emit(Block& block, bool bypass, std::span<float> out);

 private:
  bool bypassed_;
  bool started_ = false;
};

}  // namespace mpfkf
