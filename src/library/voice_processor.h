#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>

#include "interface/diagnosis_table.h"
#include "interface/dump/recorder.h"
#include "interface/setting_table.h"
#include "library/stream.h"

namespace mpfkf::library {

/// What a host says of its two ends.
struct Format {
  int microphone_rate_hz;
  int microphone_channels;
  int reference_rate_hz;
  int reference_channels;
};

/// The canceller as mpfkf.h offers it: a Stream, with settings, requests and statistics for any
/// thread. All that takes an argument past its limit throws std::invalid_argument.
class VoiceProcessor {
 public:
  VoiceProcessor(Settings settings, const Format& format);

  /// Returns false, and takes nothing, if the queue has no room.
  template <typename Sample>
  bool playback(const Sample* reference, std::size_t frames) {
    return stream_->playback(reference, frames);
  }

  /// `reference` is null unless the call is paired.
  template <typename Sample>
  void capture(const Sample* reference, const Sample* microphone, Sample* out, std::size_t frames) {
    take_requests(std::unique_lock(mutex_, std::try_to_lock));
    stream_->capture(reference, microphone, out, frames, dump_ ? &dump_->writer() : nullptr);
    publish();
  }

  bool can_pair() const { return stream_->reference_rate_hz() == rate_hz(); }
  int rate_hz() const { return config().sample_rate_hz; }
  const Config& config() const { return stream_->config(); }

  /// Between two capture calls: the engine, after all that has been asked of it so far.
  EchoCanceller& engine();
  /// Between two capture calls, and two playback calls.
  void set_format(const Format& format);

  /// For any thread. A setting that is fixed by now is refused.
  void set(std::string_view words);
  void reset();
  void drop_playback(std::size_t frames);
  Stats stats() const;

  /// These never wait, so the capture thread may call them too.
  std::size_t latency_frames() const { return latency_frames_; }
  std::size_t out_channels() const { return out_channels_; }
  const Diagnosis& diagnosis() const { return *diagnosis_; }
  const char* warning() const;

 private:
  /// Does nothing unless `lock` holds the mutex.
  void take_requests(std::unique_lock<std::mutex> lock);
  void publish();

  std::unique_ptr<Recorder> dump_;
  int dump_count_ = 0;
  std::unique_ptr<Stream> stream_;

  // The capture thread only ever tries this lock, and otherwise leaves things to its next call.
  mutable std::mutex mutex_;
  Settings wanted_;
  bool reset_wanted_ = false;
  std::optional<ReferenceLine::Drop> drop_wanted_;
  Stats stats_;
  std::atomic<std::size_t> latency_frames_ = 0;
  std::atomic<std::size_t> out_channels_ = 0;
  std::atomic<const Diagnosis*> diagnosis_ = &diagnose({});
  std::atomic<const char*> dump_failure_ = nullptr;
};

}  // namespace mpfkf::library

/// The handle of mpfkf.h.
struct MpfkfCanceller : mpfkf::library::VoiceProcessor {
  using VoiceProcessor::VoiceProcessor;
};
