#include "library/echo_path.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "library/resampler.h"

namespace mpfkf::library {
namespace {

// A channel that both have keeps its path. But one channel is taken to play on all loudspeakers, so
// its path is the sum of theirs, or is shared out among them.
std::vector<float> taps_for(const EchoCanceller& from, std::size_t near, std::size_t far,
                            std::size_t from_channels, std::size_t to_channels) {
  if (from_channels > 1 && to_channels > 1) {
    return far < from_channels ? from.echo_path(near, far) : std::vector<float>();
  }
  std::vector<float> sum;
  for (std::size_t channel = 0; channel < from_channels; ++channel) {
    const std::vector<float> taps = from.echo_path(near, channel);
    sum.resize(std::max(sum.size(), taps.size()));
    for (std::size_t n = 0; n < taps.size(); ++n) {
      sum[n] += taps[n] / static_cast<float>(to_channels);
    }
  }
  return sum;
}

}  // namespace

EchoPath resampled(EchoPath path, int from_hz, int to_hz) {
  if (from_hz == to_hz || path.taps.empty() ||
      !std::ranges::all_of(path.taps, [](float tap) { return std::isfinite(tap); })) {
    return path;
  }
  // The resampler takes audio, and a tap may be larger than a sample.
  const float peak = std::fabs(std::ranges::max(path.taps, {}, [](float x) { return x * x; }));
  const float scale = std::max(1.0F, peak);
  const float gain = scale * static_cast<float>(from_hz) / static_cast<float>(to_hz);
  Resampler resampler(from_hz, to_hz, 1);
  // Room at both ends for the ringing.
  const std::size_t margin = resampler.reach();
  path.taps.insert(path.taps.begin(), margin, 0.0F);
  path.taps.resize(path.taps.size() + 2 * margin);
  EchoPath result{{}, path.start_s - static_cast<double>(margin) / from_hz};
  for (const float tap : path.taps) {
    const float sample = tap / scale;
    resampler.push({&sample, 1},
                   [&](std::span<const float> made) { result.taps.push_back(gain * made[0]); });
  }
  return result;
}

void carry_echo_paths(const EchoCanceller& from, const Config& from_config, EchoCanceller& to,
                      const Config& to_config) {
  const std::size_t microphones = std::min(from_config.near_channels, to_config.near_channels);
  for (std::size_t near = 0; near < microphones; ++near) {
    // The new engine's streams start together, so the drift that has added up is left behind.
    const double start_s = from.echo_path_start_s(near) - from.drifted_s();
    for (std::size_t far = 0; far < to_config.far_channels; ++far) {
      const EchoPath path = resampled(
          {taps_for(from, near, far, from_config.far_channels, to_config.far_channels), start_s},
          from_config.sample_rate_hz, to_config.sample_rate_hz);
      if (!path.taps.empty()) {
        to.set_echo_path(near, far, path.taps, path.start_s);
      }
    }
  }
}

}  // namespace mpfkf::library
