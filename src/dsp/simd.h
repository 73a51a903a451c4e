#pragma once

#include <string_view>
#include <vector>

// Clang offers those instructions only to a whole file that is built for them.
#if defined(__aarch64__) && defined(__linux__) && \
    (!defined(__clang__) || defined(__ARM_FEATURE_DOTPROD))
#define MPFKF_NEON_DOT
#endif

namespace mpfkf {

/// An instruction set for the per-bin loops. The baseline is SSE2 on x86-64 and NEON on AArch64.
/// AVX-512 includes its byte products, VNNI: a processor without those uses AVX2. kNeonDot is
/// the baseline with the byte products of ARMv8.2, which only the networks use.
enum class Simd { kBaseline, kAvx2, kAvx512, kNeonDot };

/// The sets that this processor runs, the fastest last.
std::vector<Simd> supported_simd();
Simd best_simd();
std::string_view name_of(Simd simd);

}  // namespace mpfkf
