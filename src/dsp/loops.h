#pragma once

#include <cstddef>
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

/// The sum of `term` over the indices, under the rules of for_each_index().
template <typename Term>
float sum_over(Simd simd, std::size_t count, const Term& term) {
  return vectorised(simd, [&term, count] {
    const Term local = term;
    const std::size_t end = count;
    float sum = 0.0F;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < end; ++i) {
      sum += local(i);
    }
    return sum;
  });
}

/// The largest `term`, and at least 0.
template <typename Term>
float max_over(Simd simd, std::size_t count, const Term& term) {
  return vectorised(simd, [&term, count] {
    const Term local = term;
    const std::size_t end = count;
    float largest = 0.0F;
#pragma omp simd reduction(max : largest)
    for (std::size_t i = 0; i < end; ++i) {
      const float value = local(i);
      largest = value > largest ? value : largest;
    }
    return largest;
  });
}

/// std::max and std::min return references, which can keep a loop from being vectorised.
inline float larger(float a, float b) {
  return a > b ? a : b;
}
inline float smaller(float a, float b) {
  return a < b ? a : b;
}

inline float dot(Simd simd, std::span<const float> a, std::span<const float> b) {
  return sum_over(simd, a.size(), [=](std::size_t i) { return a[i] * b[i]; });
}

inline float energy(Simd simd, std::span<const float> values) {
  return dot(simd, values, values);
}

/// Moves `to` in a straight line from `from` to itself over its length.
inline void fade_from(std::span<const float> from, std::span<float> to) {
  const float step = 1.0F / static_cast<float>(to.size());
  for (std::size_t n = 0; n < to.size(); ++n) {
    to[n] = from[n] + step * static_cast<float>(n + 1) * (to[n] - from[n]);
  }
}

}  // namespace mpfkf
