#pragma once

#include <cstddef>
#include <optional>
#include <span>

namespace mpfkf {

/// Where an echo begins within its taps.
struct TapProfile {
  TapProfile(std::span<const float> taps, int sample_rate_hz);

  std::size_t onset = 0;  ///< The taps before this one hold next to nothing.
  /// The direct path. Taps that were learnt from a tone, or of an erratic device, have none.
  std::optional<std::size_t> peak;
};

}  // namespace mpfkf
