#pragma once

#include <cstddef>
#include <vector>

#include "converter.h"
#include "echo_canceller.h"
#include "outlet.h"
#include "reference_feed.h"

namespace mpfkf::gst {

/// An engine, with the conversions between it and the pads. It lasts as long as its Config does.
class Processor {
 public:
  /// Throws what the engine throws.
  Processor(const Config& config, const Controls& controls, const Format& microphone);

  const Config& config() const { return config_; }
  EchoCanceller& engine() { return engine_; }
  const EchoCanceller& engine() const { return engine_; }
  ReferenceFeed& feed() { return *feed_; }

  /// Another sample format or layout, at the same rate and with the same channels.
  void set_microphone_format(const Format& format);

  /// Runs unread frames through the engine: one block, or fewer to end a stretch of audio.
  void process(Outlet& outlet, std::size_t frames);

  /// Finishes the block that the engine may still hold.
  void drain(Outlet& outlet);

  /// Forgets the reference, and keeps the room.
  void clear_reference();

  /// Mono F32, with the delay of the first tap in its info. Null for a channel that is not there.
  SamplePtr echo_path(std::size_t near_channel, std::size_t far_channel) const;

 private:
  void finish(Outlet& outlet, EchoCanceller::Output output);

  Config config_;
  EchoCanceller engine_;
  std::optional<ReferenceFeed> feed_;
  Converter to_float_;
  Converter from_float_;
  std::vector<float> block_;
};

}  // namespace mpfkf::gst
