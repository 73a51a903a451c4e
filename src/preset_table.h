#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

#include "suppress/suppression.h"

namespace mpfkf {

/// Every preset sets the filter's length and the suppression, so that none inherits those from the
/// one before it. None turns off what the application has turned on beside them.
struct Preset {
  const char* name;
  const char* comment;
  unsigned partition_count;
  Suppression suppression;
  bool whole_chain = false;  ///< Noise suppression, gain control and the high-pass filter.
};

inline constexpr std::array kPresets{
    Preset{"conference-room", "A reverberant room: a filter of three times the default length", 96,
           Suppression::kModerate},
    Preset{"laptop-call", "A small loudspeaker that distorts, next to the microphone", 32,
           Suppression::kHigh},
    Preset{"low-cpu", "A small board or many calls: a short filter", 12, Suppression::kModerate},
    Preset{"voice-assistant", "Speech recognition while the device talks: keep the most voice", 48,
           Suppression::kLow},
    Preset{"voice-call", "A call: noise suppression, gain control and the high-pass filter too", 32,
           Suppression::kModerate, true},
};

/// Null if there is none of that name.
inline const Preset* find_preset(std::string_view name) {
  const auto* found = std::ranges::find(kPresets, name, &Preset::name);
  return found != kPresets.end() ? found : nullptr;
}

}  // namespace mpfkf
