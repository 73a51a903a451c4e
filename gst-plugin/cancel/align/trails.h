#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "cancel/align/correlator.h"

namespace mpfkf::cancel {

/// An offset that changes by more than these 32 ms has jumped. Less may be a reflection that has
/// become the highest peak.
inline constexpr std::int64_t kLeastJump = 128;

struct Trails {
  std::vector<Trail> echoes;
  std::vector<Trail> reversed;  ///< The far end holds the microphone's sound.
};

/// Every offset at which the two tracks have the same sound for a while. Trails overlap where the
/// far end repeats itself, and then one near `expected_offset` comes first. `report` is told which
/// part of the work is done.
Trails find_trails(const Sketch& far, const Sketch& microphone, std::int64_t expected_offset,
                   const std::function<void(double)>& report);

}  // namespace mpfkf::cancel
