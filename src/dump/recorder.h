#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "dump/dump_writer.h"
#include "input/reference_buffer.h"
#include "output/block.h"

namespace mpfkf {

/// Puts each block of the microphone and of the output beside the reference of the same moment, and
/// hands them to a DumpWriter. The reference may come after its microphone, so its channels are
/// filled in half a second later.
class Recorder {
 public:
  Recorder(std::string path, const DumpFormat& format)
      : format_(format), writer_(std::move(path), format) {}

  const DumpFormat& format() const { return format_; }
  DumpWriter& writer() { return writer_; }

  /// `out` is what became of the blocks, interleaved.
  void take(std::span<const Block> blocks, std::span<const float> out,
            const ReferenceBuffer& reference);

  /// Hands on all that waits for its reference, but for the newest `kept` frames.
  void flush(const ReferenceBuffer& reference, std::size_t kept = 0);

 private:
  DumpFormat format_;
  DumpWriter writer_;
  std::int64_t end_ = 0;     // The position after the newest frame.
  std::size_t waiting_ = 0;  // Frames in the queue that are not yet committed.
  std::int64_t shift_ = 0;   // The reference is written so much later, to stay in its window.
};

}  // namespace mpfkf
