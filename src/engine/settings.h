#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "filter/filter_config.h"
#include "suppress/suppression.h"

namespace mpfkf {

inline constexpr int kMinSampleRateHz = 8000;
inline constexpr int kMaxSampleRateHz = 96000;
inline constexpr std::size_t kMaxChannels = 8;
inline constexpr std::size_t kMaxPartitionCount = 1024;
inline constexpr std::size_t kMinBlockLength = 16;
inline constexpr std::size_t kMaxBlockLength = 4096;
inline constexpr std::int64_t kMaxDelayNs = 5'000'000'000;
inline constexpr int kLowestTargetLevelDb = 31;
inline constexpr std::uint64_t kMaxStateBytes = std::uint64_t{256} << 20U;

/// What is fixed for the life of an EchoCanceller.
struct Config {
  int sample_rate_hz = 16000;
  std::size_t far_channels = 1;
  std::size_t near_channels = 1;
  std::size_t partition_count = 32;
  std::size_t block_length = 0;  ///< 0 for default_block_length().
  Algorithm algorithm = Algorithm::kMpfkf;
  bool beamforming = false;

  std::size_t out_channels() const { return beamforming ? 1 : near_channels; }
  /// One channel is its own voice, and is treated as without beamforming.
  bool combines() const { return out_channels() < near_channels; }

  bool operator==(const Config&) const = default;
};

/// What may change between any two blocks.
struct Controls {
  double transition_factor = 0.999999;  ///< A, in (0, 1].
  Suppression suppression = Suppression::kModerate;
  double delay_s = 0.0;  ///< The known echo delay; with auto_delay, the starting point.
  bool auto_delay = true;
  bool drift_compensation = true;
  bool voice_detection = false;  ///< Stats::near_active is kept up with suppression off too.
  bool bypass = false;  ///< The canceller goes on learning, and its output is the microphone.
  bool noise_suppression = false;
  NoiseSuppression noise_suppression_level = NoiseSuppression::kModerate;
  bool gain_control = false;
  int target_level_db = 3;  ///< How far under full scale the voice's peaks are to lie.
  bool high_pass_filter = false;

  /// A block is held back for the suppressor's next frame, or for the limiter.
  bool holds_a_block() const {
    return suppression != Suppression::kOff || noise_suppression || gain_control;
  }

  std::optional<NoiseSuppression> noise_level() const {
    return noise_suppression ? std::optional(noise_suppression_level) : std::nullopt;
  }

  bool operator==(const Controls&) const = default;
};

/// The longest FFT-friendly block of at most 8 ms.
std::size_t default_block_length(int sample_rate_hz);

/// The block length that `config` asks for, or the default one.
std::size_t block_length_of(const Config& config);

/// The filter of each microphone channel. It has no spare partitions for a second loudspeaker where
/// those would take the memory past its limit.
FilterConfig filter_config(const Config& config);

/// The memory that an EchoCanceller takes. A test holds it against what is allocated.
std::uint64_t state_bytes(const Config& config);

/// Throws std::invalid_argument, with the name, the value and the limits.
void require_within(const char* name, std::int64_t value, std::int64_t lowest,
                    std::int64_t highest);

/// Throws std::invalid_argument for a setting past its limit. The message names the setting (as
/// the element's property is spelt), its value and the limit.
void validate(const Config& config);

}  // namespace mpfkf
