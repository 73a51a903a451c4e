#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <span>

namespace mpfkf {

/// Moves the values towards the first by `count` places, or away from it if that is negative. What
/// comes in is zero.
inline void shift_values(std::span<float> values, std::ptrdiff_t count) {
  const std::ptrdiff_t distance = std::min(std::abs(count), std::ssize(values));
  if (count > 0) {
    std::fill(std::shift_left(values.begin(), values.end(), distance), values.end(), 0.0F);
  } else if (count < 0) {
    std::fill(values.begin(), std::shift_right(values.begin(), values.end(), distance), 0.0F);
  }
}

}  // namespace mpfkf
