#pragma once

#include <string_view>
#include <vector>

namespace mpfkf {

/// An instruction set for the per-bin loops. The baseline is SSE2 on x86-64 and NEON on AArch64.
enum class Simd { kBaseline, kAvx2, kAvx512 };

/// The sets that this processor runs, the fastest last.
std::vector<Simd> supported_simd();
Simd best_simd();
std::string_view name_of(Simd simd);

namespace detail {

template <typename Loops>
[[gnu::flatten]] auto run_baseline(Loops loops) {
  return loops();
}

#if defined(__x86_64__)
template <typename Loops>
[[gnu::flatten, gnu::target("avx2,fma")]] auto run_avx2(Loops loops) {
  return loops();
}

template <typename Loops>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx2,fma")]] auto run_avx512(Loops loops) {
  return loops();
}
#endif

}  // namespace detail

/// Runs a lambda compiled for `simd`. Each wrapper above inlines the lambda and all that it calls,
/// so one plain loop yields a copy for each instruction set, and no shared function holds an
/// instruction that the baseline lacks.
template <typename Loops>
auto vectorised([[maybe_unused]] Simd simd, Loops loops) {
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

}  // namespace mpfkf
