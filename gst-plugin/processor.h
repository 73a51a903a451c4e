#pragma once

#include <cstddef>
#include <vector>

#include "echo_canceller.h"
#include "level_metas.h"
#include "reference_writer.h"
#include "timing/microphone_queue.h"

namespace mpfkf::gst {

/// An engine, with the conversions between it and the pads. It lasts as long as its Config does.
class Processor {
 public:
  /// Throws what the engine throws.
  Processor(const Config& config, const Controls& controls, const AudioFormat& microphone);

  const Config& config() const { return config_; }
  EchoCanceller& engine() { return engine_; }
  const EchoCanceller& engine() const { return engine_; }
  ReferenceWriter& writer() { return *writer_; }

  /// Another sample format or layout, at the same rate and with the same channels.
  void set_microphone_format(const AudioFormat& format);

  /// Runs unread frames through the engine: one block, or fewer to end a run.
  void process(MicrophoneQueue& near, std::size_t frames, LevelMetas& levels);

  /// Finishes the block that the engine may still hold.
  void drain(MicrophoneQueue& near, LevelMetas& levels);

  /// Forgets the reference, and keeps the room.
  void clear_reference();

 private:
  void finish(MicrophoneQueue& near, EchoCanceller::Output output, LevelMetas& levels);

  Config config_;
  EchoCanceller engine_;
  std::optional<ReferenceWriter> writer_;
  Converter to_float_;
  Converter from_float_;
  std::vector<float> block_;
};

}  // namespace mpfkf::gst
