#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/ring.h"
#include "echo_canceller.h"
#include "interface/dump/dump_writer.h"
#include "library/reference_line.h"

namespace mpfkf::library {

/// An engine for one pair of formats, behind calls of any number of frames at one fixed latency.
/// `Sample` is float or std::int16_t. All but playback() is for the capture thread.
class Stream {
 public:
  /// Throws std::invalid_argument for what is past a limit.
  Stream(const Config& config, const Controls& controls, int reference_rate_hz);

  const Config& config() const { return config_; }
  int reference_rate_hz() const { return reference_rate_hz_; }
  std::size_t latency_frames() const { return 2 * engine_.block_length(); }
  EchoCanceller& engine() { return engine_; }
  const ReferenceLine& line() const { return line_; }

  /// Returns false, and takes nothing, if the queue has no room.
  template <typename Sample>
  bool playback(const Sample* reference, std::size_t frames);
  void drop(const ReferenceLine::Drop& request) { line_.drop(request, engine_, position()); }

  /// `reference` is null unless the call is paired. `dump` may be null.
  template <typename Sample>
  void capture(const Sample* reference, const Sample* microphone, Sample* out, std::size_t frames,
               DumpWriter* dump);

  /// Takes over the room that `other` has learnt, and the reference that it still holds.
  void inherit(const Stream& other);

 private:
  std::int64_t position() const { return engine_.position() + static_cast<std::int64_t>(filled_); }
  void process_block();

  Config config_;
  int reference_rate_hz_;
  EchoCanceller engine_;
  ReferenceLine line_;
  std::vector<float> far_;    // One block, for the paired call.
  std::vector<float> block_;  // Of the microphone, with so many frames in it.
  std::size_t filled_ = 0;
  Ring output_;
};

}  // namespace mpfkf::library
