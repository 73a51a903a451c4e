#pragma once

#include <string_view>
#include <utility>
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
std::string_view name_of(Simd simd);

/// The set that all loops of this process run on: the fastest, chosen when the code is loaded.
class ActiveSimd {
 public:
  static Simd get() { return active_; }

  /// For tests and benchmarks: another supported set, for as long as this lives. No other thread
  /// may run the engine meanwhile.
  explicit ActiveSimd(Simd simd) : before_(std::exchange(active_, simd)) {}
  ~ActiveSimd() { active_ = before_; }
  ActiveSimd(const ActiveSimd&) = delete;
  ActiveSimd& operator=(const ActiveSimd&) = delete;

 private:
  static Simd active_;
  Simd before_;
};

}  // namespace mpfkf
