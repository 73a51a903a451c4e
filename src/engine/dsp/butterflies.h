#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "dsp/spectra.h"

namespace mpfkf {

// Forward transforms of a few values, in place. A Value has `re` and `im`: floats, or vectors.

template <typename Value>
Value times_minus_j(Value a) {
  return {a.im, -a.re};
}

template <typename Value>
void butterfly(std::array<Value, 2>& x) {
  x = {x[0] + x[1], x[0] - x[1]};
}

template <typename Value>
void butterfly(std::array<Value, 3>& x) {
  const Value sum = x[1] + x[2];
  const Value along = x[0] - 0.5F * sum;
  const Value across = times_minus_j(0.5F * std::numbers::sqrt3_v<float> * (x[1] - x[2]));
  x = {x[0] + sum, along + across, along - across};
}

template <typename Value>
void butterfly(std::array<Value, 4>& x) {
  const Value even = x[0] + x[2];
  const Value odd = x[1] + x[3];
  const Value along = x[0] - x[2];
  const Value across = times_minus_j(x[1] - x[3]);
  x = {even + odd, along + across, even - odd, along - across};
}

template <typename Value>
void butterfly(std::array<Value, 5>& x) {
  // Of one and of two fifths of a turn.
  constexpr std::array kCosines{0.309016994F, -0.809016994F};
  constexpr std::array kSines{0.951056516F, 0.587785252F};
  const std::array sums{x[1] + x[4], x[2] + x[3]};
  const std::array rests{times_minus_j(x[1] - x[4]), times_minus_j(x[2] - x[3])};
  const std::array along{x[0] + kCosines[0] * sums[0] + kCosines[1] * sums[1],
                         x[0] + kCosines[1] * sums[0] + kCosines[0] * sums[1]};
  const std::array across{kSines[0] * rests[0] + kSines[1] * rests[1],
                          kSines[1] * rests[0] - kSines[0] * rests[1]};
  x = {x[0] + sums[0] + sums[1], along[0] + across[0], along[1] + across[1], along[1] - across[1],
       along[0] - across[0]};
}

// Good and Thomas's order of 3 times 4, which needs no twiddles.
template <typename Value>
void butterfly(std::array<Value, 12>& x) {
  std::array<std::array<Value, 3>, 4> threes;
#pragma GCC unroll 4
  for (std::size_t n = 0; n < 4; ++n) {
    threes[n] = {x[3 * n], x[(3 * n + 4) % 12], x[(3 * n + 8) % 12]};
    butterfly(threes[n]);
  }
#pragma GCC unroll 3
  for (std::size_t k = 0; k < 3; ++k) {
    std::array four{threes[0][k], threes[1][k], threes[2][k], threes[3][k]};
    butterfly(four);
#pragma GCC unroll 4
    for (std::size_t n = 0; n < 4; ++n) {
      x[(4 * k + 9 * n) % 12] = four[n];
    }
  }
}

/// exp(-2 pi j steps / a_turn)
inline Complex twiddle(std::size_t steps, std::size_t a_turn) {
  const double angle =
      -2.0 * std::numbers::pi * static_cast<double>(steps) / static_cast<double>(a_turn);
  return {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))};
}

}  // namespace mpfkf
