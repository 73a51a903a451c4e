#pragma once

#include <cstddef>
#include <cstdint>

#include "dsp/planes.h"
#include "input/microphone_block.h"

namespace mpfkf {

/// One channel's block on its way through the stages.
struct Block {
  explicit Block(std::size_t block_length) : microphone(block_length), cleaned(block_length) {}

  MicrophoneBlock microphone;
  Floats cleaned;
  std::int64_t position = 0;
  bool touched = false;  ///< `cleaned` differs from the microphone's samples.
};

}  // namespace mpfkf
