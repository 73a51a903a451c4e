#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "settings.h"
#include "stats.h"

namespace mpfkf {

struct Features;
class BlockSink;

/// The whole engine: align the reference, subtract the Kalman filter's echo estimate, suppress
/// what is left.
///
/// Audio is interleaved float, with full scale at 1, and both ends share one sample rate. Both lie
/// on one axis of frame positions, on which an echo without delay has its reference's position.
///
/// One thread at a time may use an instance. Only the constructor and the two calls for the echo
/// path allocate, and nothing locks or logs.
class EchoCanceller {
 public:
  /// What process() left in its output.
  enum class Output {
    kPending,    ///< Nothing: the block is held, and comes out of the next call.
    kUntouched,  ///< The microphone or its first channel, bit for bit; a caller with more precise
                 ///< samples may use those.
    kCleaned,
  };

  /// Positions from `begin` up to, and without, `end`.
  struct Window {
    std::int64_t begin;
    std::int64_t end;
  };

  /// Throws what validate() throws.
  explicit EchoCanceller(const Config& config, const Controls& controls = {});
  ~EchoCanceller();
  EchoCanceller(const EchoCanceller&) = delete;
  EchoCanceller& operator=(const EchoCanceller&) = delete;

  std::size_t block_length() const;

  /// One block; two from the moment that Controls::holds_a_block() until a seek() without that, and
  /// always while several channels are combined.
  std::size_t latency_frames() const;

  const Controls& controls() const;
  void set_controls(const Controls& controls);

  /// The position of the next microphone block. It starts at 0.
  std::int64_t position() const;

  /// The reference that the next block can use: from about 2 s before position() to about 0.55 s
  /// after it. The window follows clock drift without bound, and a known delay outside that range.
  Window reference_window() const;

  /// Stores reference frames from `position` on; those outside reference_window() are dropped. A
  /// skipped stretch is silence. Whatever lies past the last frame written is missing: the filter
  /// takes it as silence, and it may still be written later.
  void write_reference(std::int64_t position, std::span<const float> far);

  /// Takes the microphone block at position() and writes the oldest block not yet returned to
  /// `out`, which holds a whole block of Config::out_channels() and may be `near` itself. To end a
  /// stream, pass what is left, which may be short, and then an empty block if one is still held.
  Output process(std::span<const float> near, std::span<float> out);

  /// Continues at another position, and drops a held block. The room, the delay and the reference
  /// that still lies in the window are kept.
  void seek(std::int64_t position);

  /// Forgets the reference, as after a flush, and takes the drift that has added up out of the
  /// delay, since both streams start anew. The room is kept.
  void clear_reference();

  /// Forgets the room, the delay and the drift. The stream goes on without a gap.
  void reset();

  Stats stats() const;

  /// The part of Stats::delay_s that clock drift has added up to.
  double drifted_s() const;

  /// The taps from one far channel to one microphone channel. They reach past the filter's length
  /// while a second loudspeaker is heard.
  std::vector<float> echo_path(std::size_t near_channel, std::size_t far_channel) const;

  /// Takes taps at this rate and of any number, whose first has the delay `start_s`, and cancels
  /// with them from the next block on. If they do not fit, the room is found or learnt as usual.
  /// Throws std::invalid_argument for what cannot be an echo path.
  void set_echo_path(std::size_t near_channel, std::size_t far_channel, std::span<const float> taps,
                     double start_s);

  /// The delay of the first tap of echo_path(), which lies a little before the echo. Without a
  /// channel, it is of the one that the statistics follow.
  double echo_path_start_s(std::optional<std::size_t> near_channel = std::nullopt) const;

  /// Hands each block to `recorder` from now on, which must have our rate and channels, and last
  /// for as long as it is set. Null ends that, and completes the recording so far.
  void record(BlockSink* recorder);

  /// For training: the suppressor hands its features to `tap`, and suppresses nothing.
  void tap_features(std::function<void(const Features&, std::int64_t)> tap);

 private:
  class Stages;
  std::unique_ptr<Stages> stages_;
};

}  // namespace mpfkf
