#pragma once

#include <string_view>
#include <vector>

namespace mpfkf {

/// An instruction set for the per-bin loops. The baseline is SSE2 on x86-64 and NEON on AArch64.
/// AVX-512 includes its byte products, VNNI: a processor without those uses AVX2.
enum class Simd { kBaseline, kAvx2, kAvx512 };

/// The sets that this processor runs, the fastest last.
std::vector<Simd> supported_simd();
Simd best_simd();
std::string_view name_of(Simd simd);

}  // namespace mpfkf
