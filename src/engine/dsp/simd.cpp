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
  __builtin_cpu_init();  // This may run before the compiler's own constructor.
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

// A static constructor that runs before this one finds the baseline, which is always safe.
Simd ActiveSimd::active_ = supported_simd().back();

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
