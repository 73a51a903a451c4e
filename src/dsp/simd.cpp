#include "dsp/simd.h"

#if defined(MPFKF_NEON_DOT)
#include <sys/auxv.h>
#endif

namespace mpfkf {

std::vector<Simd> supported_simd() {
  // With an initialiser list, GCC 12 warns falsely of array bounds in a sanitizer build.
  std::vector<Simd> sets;
  sets.push_back(Simd::kBaseline);
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(Simd::kAvx2);
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512vnni")) {
      sets.push_back(Simd::kAvx512);
    }
  }
#elif defined(MPFKF_NEON_DOT)
  if ((getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0) {
    sets.push_back(Simd::kNeonDot);
  }
#endif
  return sets;
}

Simd best_simd() {
  static const Simd best = supported_simd().back();
  return best;
}

std::string_view name_of(Simd simd) {
  switch (simd) {
    case Simd::kAvx2:
      return "AVX2";
    case Simd::kAvx512:
      return "AVX-512";
    case Simd::kNeonDot:
      return "NEON with dot products";
    case Simd::kBaseline:
      break;
  }
  return "baseline";
}

}  // namespace mpfkf
