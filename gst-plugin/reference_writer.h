#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "echo_canceller.h"
#include "timing/reference_queue.h"

namespace mpfkf::gst {

/// Converts and resamples the queued reference, and writes it into one engine, exactly up to the
/// end of its window. What the engine gets therefore does not depend on the sizes of buffers.
class ReferenceWriter {
 public:
  enum class Result {
    kCovered,        ///< The whole window is written.
    kStarved,        ///< The queue has run out.
    kOtherChannels,  ///< The queue's front needs an engine with another number of far channels.
  };

  ReferenceWriter(EchoCanceller& engine, const Config& config)
      : engine_(engine), rate_hz_(config.sample_rate_hz), channels_(config.far_channels) {}

  /// `origin` is the aligned time of the engine's position 0. With `eos`, nothing will follow
  /// what is queued.
  Result write(ReferenceQueue& queue, GstClockTimeDiff origin, bool eos);

  /// Whether the reference has been written up to a position.
  bool reaches(std::int64_t position) const { return written_end_ && *written_end_ >= position; }

  /// Takes back what was written ahead of the microphone, since it will not be played.
  void retract();

 private:
  /// Audio without a gap, in one format.
  struct Run {
    AudioFormat format;
    Converter converter;
    bool draining = false;
  };

  bool continues_run(const ReferenceQueue::Entry& entry) const;
  void convert(const std::byte* samples, std::size_t frames);
  bool write_converted(std::int64_t window_end);
  void write_silence_up_to(std::int64_t end);

  EchoCanceller& engine_;
  int rate_hz_;
  std::size_t channels_;
  std::optional<Run> run_;
  std::vector<float> converted_;
  std::size_t converted_written_ = 0;  ///< In samples.
  std::int64_t next_ = 0;              ///< Of the first frame not written.
  std::optional<std::int64_t> written_end_;
};

}  // namespace mpfkf::gst
