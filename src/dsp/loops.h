#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>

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
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx2,fma")]] auto run_avx512(const Loops& loops) {
  return loops();
}
#endif

}  // namespace detail

/// Runs a lambda compiled for `simd`. Each wrapper above inlines the lambda and all that it calls,
/// so one plain loop yields a copy for each instruction set, and no shared function holds an
/// instruction that the baseline lacks.
template <typename Loops>
auto vectorised([[maybe_unused]] Simd simd, const Loops& loops) {
#if defined(__x86_64__)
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
void for_each_index(Simd simd, std::size_t count, const Body& body) {
  vectorised(simd, [&body, count] {
    const Body local = body;
    const std::size_t end = count;
#pragma omp simd
    for (std::size_t i = 0; i < end; ++i) {
      local(i);
    }
  });
}

/// std::max and std::min return references, which can keep a loop from being vectorised.
inline float larger(float a, float b) {
  return a > b ? a : b;
}
inline float smaller(float a, float b) {
  return a < b ? a : b;
}

/// Combines 0 and `term` at each index, for use inside vectorised(). The lanes are spelt out
/// because GCC ends an OpenMP reduction one lane after the other, which takes longer than the loop.
template <typename Term, typename Combine>
float fold(std::size_t count, Term term, Combine combine) {
  constexpr std::size_t kLanes = 8;
  std::array<float, kLanes> lanes{};
  const std::size_t whole = count - count % kLanes;
  for (std::size_t i = 0; i < whole; i += kLanes) {
#pragma omp simd
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      lanes[lane] = combine(lanes[lane], term(i + lane));
    }
  }
  float result = combine(combine(combine(lanes[0], lanes[4]), combine(lanes[2], lanes[6])),
                         combine(combine(lanes[1], lanes[5]), combine(lanes[3], lanes[7])));
  for (std::size_t i = whole; i < count; ++i) {
    result = combine(result, term(i));
  }
  return result;
}

/// The sum of `term` over the indices, under the rules of for_each_index().
template <typename Term>
float sum_over(Simd simd, std::size_t count, const Term& term) {
  return vectorised(simd, [&term, count] { return fold(count, term, std::plus<>()); });
}

/// The largest `term`, and at least 0.
template <typename Term>
float max_over(Simd simd, std::size_t count, const Term& term) {
  return vectorised(simd, [&term, count] {
    return fold(count, term, [](float largest, float value) { return larger(value, largest); });
  });
}

inline float dot(Simd simd, std::span<const float> a, std::span<const float> b) {
  return sum_over(simd, a.size(), [=](std::size_t i) { return a[i] * b[i]; });
}

inline float energy(Simd simd, std::span<const float> values) {
  return dot(simd, values, values);
}

inline float mean(Simd simd, std::span<const float> values) {
  return sum_over(simd, values.size(), [=](std::size_t i) { return values[i]; }) /
         static_cast<float>(values.size());
}

/// Moves `to` in a straight line from `from` to itself over its length.
inline void fade_from(std::span<const float> from, std::span<float> to) {
  const float step = 1.0F / static_cast<float>(to.size());
  for (std::size_t n = 0; n < to.size(); ++n) {
    to[n] = from[n] + step * static_cast<float>(n + 1) * (to[n] - from[n]);
  }
}

}  // namespace mpfkf
