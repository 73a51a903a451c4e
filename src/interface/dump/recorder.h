#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "interface/dump/dump_writer.h"
#include "output/block_sink.h"

namespace mpfkf {

/// Puts each block of the microphone and of the output beside the reference of the same moment, and
/// hands them to a DumpWriter. The reference may come after its microphone, so its channels are
/// filled in half a second later.
class Recorder final : public BlockSink {
 public:
  Recorder(std::string path, const DumpFormat& format)
      : format_(format), writer_(std::move(path), format) {}

  const DumpFormat& format() const { return format_; }
  DumpWriter& writer() { return writer_; }

  void take(std::span<const Block> blocks, std::span<const float> out,
            const ReferenceBuffer& reference) override;
  void flush(const ReferenceBuffer& reference) override { hand_on(reference, 0); }

 private:
  /// Hands on all that waits for its reference, but for the newest `kept` frames.
  void hand_on(const ReferenceBuffer& reference, std::size_t kept);

  DumpFormat format_;
  DumpWriter writer_;
  std::int64_t end_ = 0;     // The position after the newest frame.
  std::size_t waiting_ = 0;  // Frames in the queue that are not yet committed.
  std::int64_t shift_ = 0;   // The reference is written so much later, to stay in its window.
};

}  // namespace mpfkf
