#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numbers>
#include <span>
#include <type_traits>

#include "dsp/prefetch.h"
#include "dsp/simd.h"

namespace mpfkf {
namespace detail {

template <typename Loops>
[[gnu::flatten]] auto run_baseline(const Loops& loops) {
  return loops();
}

#if defined(__x86_64__)
template <typename Loops>
[[gnu::flatten, gnu::target("avx2,fma")]] auto run_avx2(const Loops& loops) {
  return loops();
}

template <typename Loops>
[[gnu::flatten, gnu::target("avx512bw,avx512vl,avx2,fma")]] auto run_avx512(const Loops& loops) {
  return loops();
}
#endif

}  // namespace detail

/// Runs a lambda compiled for the active set. Each wrapper above inlines the lambda and all that it
/// calls, so one plain loop yields a copy for each instruction set, and no shared function holds an
/// instruction that the baseline lacks.
template <typename Loops>
auto vectorised(const Loops& loops) {
#if defined(__x86_64__)
  const Simd simd = ActiveSimd::get();
  if (simd == Simd::kAvx2) {
    return detail::run_avx2(loops);
  }
  if (simd == Simd::kAvx512) {
    return detail::run_avx512(loops);
  }
#endif
  return detail::run_baseline(loops);
}

/// Calls `body` for each index, several at a time: no call may read what another one writes.
/// Capture by value, so that the compiler keeps the operands in registers.
template <typename Body>
void for_each_index(std::size_t count, const Body& body) {
  vectorised([&body, count] {
    const Body local = body;
    const std::size_t end = count;
#pragma omp simd
    for (std::size_t i = 0; i < end; ++i) {
      local(i);
    }
  });
}

/// As for_each_index() above, for use inside vectorised() and a `count` that is padded(). Meanwhile
/// it fetches two rows of `count` from each of `upcoming`, as a spectrum has. Spread over the loop,
/// the wait for them hides behind its arithmetic.
template <std::size_t kUpcoming, typename Body>
void for_each_prefetching(std::size_t count, std::array<const float*, kUpcoming> upcoming,
                          Body body) {
  const auto take = [&](std::size_t first, auto length) {
#pragma GCC unroll 8
    for (const float* row : upcoming) {
      prefetch(row + 2 * first, 2 * kCacheLine);
    }
#pragma omp simd
    for (std::size_t i = 0; i < length(); ++i) {
      body(first + i);
    }
  };
  const std::size_t whole = count - count % kLineFloats;
  for (std::size_t first = 0; first < whole; first += kLineFloats) {
    take(first, std::integral_constant<std::size_t, kLineFloats>());
  }
  if (whole < count) {
    take(whole, std::integral_constant<std::size_t, kLineFloats / 2>());
  }
}

/// std::max and std::min return references, which can keep a loop from being vectorised.
inline float larger(float a, float b) {
  return a > b ? a : b;
}
inline float smaller(float a, float b) {
  return a < b ? a : b;
}

/// To within `largest` of 0, even for NaN. Sizes are in the order of their bits, and GCC makes
/// eight steps of the two comparisons of floats.
inline float limited(float value, float largest) {
  const std::int32_t size =
      std::min(std::bit_cast<std::int32_t>(std::fabs(value)), std::bit_cast<std::int32_t>(largest));
  return std::copysign(std::bit_cast<float>(size), value);
}

/// Within 0.008 for a positive, normal value. A float's bits are its exponent and then its
/// mantissa, and a parabola mends the mantissa.
inline float fast_log2(float value) {
  constexpr float kUnit = 0x1p-23F;
  constexpr float kBulge = 0.3466F * kUnit;
  const auto bits = std::bit_cast<std::int32_t>(value);
  const auto mantissa = static_cast<float>(bits & 0x7FFFFF);
  return (kUnit * static_cast<float>(bits) - 127.0F) +
         mantissa * (kBulge - kBulge * kUnit * mantissa);
}

/// Within 0.03% for a value from -126 to 126, to which it is limited.
inline float fast_exp2(float value) {
  const float shifted = limited(value, 126.0F) + 127.0F;
  const auto whole = static_cast<std::int32_t>(shifted);
  const float part = shifted - static_cast<float>(whole);
  return std::bit_cast<float>(whole << 23) *
         (1.0F + part * (0.695502F + part * (0.226270F + part * 0.078024F)));
}

/// One over the root of a positive, normal value, within 0.1%, and finite for 0. Halving a float's
/// bits halves its exponent, and one step of Newton's with tuned constants mends the rest.
inline float fast_rsqrt(float value) {
  const auto guess = std::bit_cast<float>(0x5F1FFFF9 - (std::bit_cast<std::int32_t>(value) >> 1));
  return 0.703952F * guess * (2.389245F - value * guess * guess);
}

inline float sigmoid(float value) {
  return 1.0F / (1.0F + fast_exp2(-std::numbers::log2e_v<float> * value));
}

inline float hyperbolic_tangent(float value) {
  return 2.0F * sigmoid(2.0F * value) - 1.0F;
}

inline constexpr std::size_t kLanes = 8;

template <typename Combine>
float combined(const std::array<float, 2 * kLanes>& wide, Combine combine) {
  std::array<float, kLanes> lanes;
#pragma omp simd
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    lanes[lane] = combine(wide[lane], wide[kLanes + lane]);
  }
  std::array<float, 4> four;
#pragma omp simd
  for (std::size_t lane = 0; lane < 4; ++lane) {
    four[lane] = combine(lanes[lane], lanes[4 + lane]);
  }
  return combine(combine(four[0], four[2]), combine(four[1], four[3]));
}

/// Calls `body(index, lane)` for each index in whole vectors. There are twice kLanes lanes, which
/// fill one vector of AVX-512, or two narrower ones that need not wait for each other.
template <typename Body>
void for_each_lane(std::size_t count, const Body& body) {
  const std::size_t whole = count - count % (2 * kLanes);
  for (std::size_t first = 0; first < whole; first += 2 * kLanes) {
#pragma omp simd
    for (std::size_t lane = 0; lane < 2 * kLanes; ++lane) {
      body(first + lane, lane);
    }
  }
  if (count - whole >= kLanes) {
#pragma omp simd
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      body(whole + lane, lane);
    }
  }
}

/// Combines 0 and `term` at each index, for use inside vectorised(). The lanes are spelt out
/// because GCC ends an OpenMP reduction one lane after the other, which takes longer than the loop.
template <typename Term, typename Combine>
float fold(std::size_t count, Term term, Combine combine) {
  std::array<float, 2 * kLanes> lanes{};
  for_each_lane(
      count, [&](std::size_t i, std::size_t lane) { lanes[lane] = combine(lanes[lane], term(i)); });
  float result = combined(lanes, combine);
  for (std::size_t left = count % kLanes; left > 0; --left) {
    result = combine(result, term(count - left));
  }
  return result;
}

/// The sum of `term` over the indices, under the rules of for_each_index().
template <typename Term>
float sum_over(std::size_t count, const Term& term) {
  return vectorised([&term, count] { return fold(count, term, std::plus<>()); });
}

/// Several sums in one pass over whole vectors. `terms` returns a std::array of what an index adds.
template <typename Terms>
auto fold_sums(std::size_t count, Terms terms) {
  using Sums = decltype(terms(count));
  constexpr std::size_t kSums = std::tuple_size_v<Sums>;
  std::array<std::array<float, 2 * kLanes>, kSums> lanes{};
  for_each_lane(count, [&](std::size_t i, std::size_t lane) {
    const Sums values = terms(i);
#pragma GCC unroll 8
    for (std::size_t sum = 0; sum < kSums; ++sum) {
      lanes[sum][lane] += values[sum];
    }
  });
  Sums sums;
#pragma GCC unroll 4
  for (std::size_t sum = 0; sum < kSums; ++sum) {
    sums[sum] = combined(lanes[sum], std::plus<>());
  }
  return sums;
}

template <typename Terms>
auto sums_over(std::size_t count, const Terms& terms) {
  return vectorised([&terms, count] { return fold_sums(count, terms); });
}

/// The largest `term`, and at least 0.
template <typename Term>
float max_over(std::size_t count, const Term& term) {
  return vectorised([&term, count] {
    return fold(count, term, [](float largest, float value) { return larger(value, largest); });
  });
}

/// As sum_over(), for a term so cheap that each addition would wait for the one before it.
template <typename Term>
float quick_sum(std::size_t count, const Term& term) {
  return vectorised([&term, count] {
    const std::size_t part = count / (4 * kLanes) * (2 * kLanes);
    const float sum = fold(
        part, [=](std::size_t i) { return term(i) + term(i + part); }, std::plus<>());
    return 2 * part == count
               ? sum
               : sum + fold(
                           count - 2 * part, [=](std::size_t i) { return term(2 * part + i); },
                           std::plus<>());
  });
}

inline float dot(std::span<const float> a, std::span<const float> b) {
  return quick_sum(a.size(), [=](std::size_t i) { return a[i] * b[i]; });
}

inline float energy(std::span<const float> values) {
  return dot(values, values);
}

inline float energy_about(std::span<const float> values, float offset) {
  return sum_over(values.size(),
                  [=](std::size_t i) { return (values[i] - offset) * (values[i] - offset); });
}

inline float mean(std::span<const float> values) {
  return quick_sum(values.size(), [=](std::size_t i) { return values[i]; }) /
         static_cast<float>(values.size());
}

inline void multiply(std::span<float> values, float factor) {
  for_each_index(values.size(), [=](std::size_t i) { values[i] *= factor; });
}

/// From 0 to 1 as `progress` goes that way, with no kink at either end.
inline float ease(float progress) {
  return progress * progress * (3.0F - 2.0F * progress);
}

}  // namespace mpfkf
