#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace mpfkf {

struct Preset {
  const char* name;
  const char* words;
  const char* purpose;
};

/// Every preset sets the filter's length and the suppression, so that none inherits those from the
/// one before it. None turns off what the application has turned on beside them.
inline constexpr std::array kPresets{
    Preset{"conference-room", "partition-count=96 suppression=moderate",
           "A room that rings for a second"},
    Preset{"laptop-call", "partition-count=32 suppression=high",
           "A small loudspeaker that distorts, next to the microphone. It gives up some voice for "
           "less echo while both talk"},
    Preset{"low-cpu", "partition-count=12 suppression=moderate",
           "A small room or a handset, on a small board or a busy server"},
    Preset{"voice-assistant", "partition-count=48 suppression=low",
           "Recognising a quiet voice while the device talks loudly"},
    Preset{"voice-call",
           "partition-count=32 suppression=moderate noise-suppression=true gain-control=true "
           "high-pass-filter=true",
           "A call between people, with the whole chain"},
};

/// Null if there is none of that name.
inline const Preset* find_preset(std::string_view name) {
  const auto* found = std::ranges::find(kPresets, name, &Preset::name);
  return found != kPresets.end() ? found : nullptr;
}

}  // namespace mpfkf
