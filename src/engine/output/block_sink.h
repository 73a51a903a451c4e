#pragma once

#include <span>

#include "input/reference_buffer.h"
#include "output/block.h"

namespace mpfkf {

/// Sees all audio that passes through an EchoCanceller, on its thread and under its rules.
class BlockSink {
 public:
  BlockSink() = default;
  BlockSink(const BlockSink&) = delete;
  BlockSink& operator=(const BlockSink&) = delete;
  virtual ~BlockSink() = default;

  /// There is a block for each microphone channel. `out` is what became of them: as many frames,
  /// interleaved, of as many channels or of one.
  virtual void take(std::span<const Block> blocks, std::span<const float> out,
                    const ReferenceBuffer& reference) = 0;

  /// The reference of the blocks so far can be read no longer after this call.
  virtual void flush(const ReferenceBuffer& reference) = 0;
};

}  // namespace mpfkf
