#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "echo_canceller.h"
#include "library/echo_finder.h"
#include "library/reference_queue.h"
#include "library/resampler.h"
#include "library/schedule.h"

namespace mpfkf::library {

/// Carries the reference from the playback thread to the engine, and puts it on the microphone's
/// axis. The split calls have no timestamps, so the Schedule places it by their order. Where that
/// leaves a doubt and the engine does not cancel, the EchoFinder decides by the audio.
class ReferenceLine {
 public:
  /// A request to take back what will not be played.
  struct Drop {
    std::int64_t end;                    ///< All that had been handed over by then.
    std::optional<std::int64_t> frames;  ///< Before that. Absent for all that is not yet due.
  };

  ReferenceLine(const Config& config, int reference_rate_hz);

  /// For the playback thread, which makes these three calls in turn. reserve() returns false if so
  /// many frames would be too many.
  bool reserve(std::size_t frames);
  void push(std::span<const float> samples);
  void commit(std::size_t frames);

  /// For any thread. `frames` is at the reference's rate, and `earlier` has not been carried out.
  Drop drop_request(std::size_t frames, const std::optional<Drop>& earlier) const;

  /// The rest is for the capture thread. `position` is that of the next frame that it captures.
  void drop(const Drop& request, EchoCanceller& engine, std::int64_t position);
  /// At the start of a call that brings so many frames.
  void place(EchoCanceller& engine, std::int64_t position, std::size_t frames);
  /// Writes what the engine needs for this block of the microphone.
  void deliver(EchoCanceller& engine, std::span<const float> microphone);

  /// Takes over what `other` still holds, if it has the same reference. This line must be new, and
  /// its axis begins where the other's has `position`.
  void inherit(const ReferenceLine& other, const EchoCanceller& its_engine, std::int64_t position);

 private:
  std::int64_t frames_in(double seconds) const;
  std::int64_t converted(std::size_t frames) const;
  std::int64_t now(const EchoCanceller& engine, std::int64_t position) const;
  void search(EchoCanceller& engine, std::span<const float> microphone);
  void retract(EchoCanceller& engine, std::int64_t frame);
  void restart(EchoCanceller& engine);

  int rate_hz_;
  int reference_rate_hz_;
  std::optional<Resampler> resampler_;
  std::int64_t held_back_;  // The frames that the resampler is behind.
  ReferenceQueue queue_;
  std::atomic<std::int64_t> longest_call_ = 0;
  Schedule schedule_;
  EchoFinder finder_;
  std::int64_t end_ = 0;            // The queue's, as the schedule knows it.
  std::int64_t next_ = 0;           // The first frame that the engine has not got.
  std::int64_t delivered_end_ = 0;  // The position after the last one that it has.
};

}  // namespace mpfkf::library
