#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string_view>
#include <vector>

#include "echo_canceller.h"
#include "interface/diagnosis_table.h"
#include "interface/dump/recorder.h"
#include "interface/setting_table.h"
#include "library/reference_line.h"

namespace mpfkf::library {

/// The engine as mpfkf.h offers it: any number of frames at one fixed latency, and settings and
/// statistics for any thread. `Sample` is float or std::int16_t.
class VoiceProcessor {
 public:
  /// Throws std::invalid_argument for what is past a limit.
  VoiceProcessor(const Settings& settings, int reference_rate_hz);

  /// Returns false, and takes nothing, if the queue has no room.
  template <typename Sample>
  bool playback(const Sample* reference, std::size_t frames);

  /// `reference` is null unless the call is paired.
  template <typename Sample>
  void capture(const Sample* reference, const Sample* microphone, Sample* out, std::size_t frames);

  bool can_pair() const { return reference_rate_hz_ == config_.sample_rate_hz; }
  std::size_t latency_frames() const { return 2 * engine_.block_length(); }

  /// For the capture thread.
  EchoCanceller& engine() { return engine_; }

  /// For any thread. Throws std::invalid_argument, also for a setting that is fixed by now.
  void set(std::string_view words);
  void reset();
  Stats stats() const;

  /// These two never wait, so the capture thread may call them too.
  const Diagnosis& diagnosis() const { return *diagnosis_; }
  const char* warning() const;

 private:
  void process_block();
  void take_requests();
  void publish();

  Config config_;
  int reference_rate_hz_;
  std::unique_ptr<Recorder> recorder_;
  EchoCanceller engine_;
  ReferenceLine line_;
  std::vector<float> far_;    // One block, for the paired call.
  std::vector<float> block_;  // Of the microphone, with so many frames in it.
  std::size_t filled_ = 0;
  Ring output_;

  // The capture thread only ever tries this lock, and otherwise leaves things to its next call.
  mutable std::mutex mutex_;
  Settings wanted_;
  bool reset_wanted_ = false;
  Stats stats_;
  std::atomic<const Diagnosis*> diagnosis_ = &diagnose({});
};

}  // namespace mpfkf::library

/// The handle of mpfkf.h.
struct MpfkfCanceller : mpfkf::library::VoiceProcessor {
  using VoiceProcessor::VoiceProcessor;
};
