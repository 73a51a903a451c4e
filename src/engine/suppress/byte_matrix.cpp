#include "suppress/byte_matrix.h"

#include "dsp/simd.h"

#include <algorithm>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(MPFKF_NEON_DOT)
#include <arm_neon.h>
#endif

namespace mpfkf {
namespace {

void multiply_plainly(const std::int8_t* weights, std::span<const std::uint8_t> in,
                      std::int32_t* out) {
  std::fill_n(out, kRowGroup, 0);
  for (std::size_t column = 0; column < in.size(); column += kColumnGroup) {
    const std::int16_t a = in[column];
    const std::int16_t b = in[column + 1];
    const std::int16_t c = in[column + 2];
    const std::int16_t d = in[column + 3];
#pragma omp simd
    for (std::size_t row = 0; row < kRowGroup; ++row) {
      const std::int8_t* w = weights + kColumnGroup * row;
      out[row] += static_cast<std::int16_t>(w[0] * a + w[1] * b) +
                  static_cast<std::int16_t>(w[2] * c + w[3] * d);
    }
    weights += kRowGroup * kColumnGroup;
  }
}

#if defined(__x86_64__)
// No compiler finds the instruction that multiplies and adds pairs of bytes, and it is three times
// as fast as what they do find.
[[gnu::target("avx2")]] void multiply_with_avx2(const std::int8_t* weights,
                                                std::span<const std::uint8_t> in,
                                                std::int32_t* out) {
  constexpr std::size_t kVectors = kRowGroup * kColumnGroup / sizeof(__m256i);
  const auto* from = reinterpret_cast<const __m256i*>(weights);
  const __m256i ones = _mm256_set1_epi16(1);
  __m256i sums[kVectors] = {};  // NOLINT(modernize-avoid-c-arrays): a template drops its alignment.
  for (std::size_t column = 0; column < in.size(); column += kColumnGroup) {
    std::int32_t group = 0;
    std::memcpy(&group, &in[column], sizeof group);
    const __m256i values = _mm256_set1_epi32(group);
#pragma GCC unroll 8
    for (__m256i& sum : sums) {
      const __m256i pairs = _mm256_maddubs_epi16(values, _mm256_loadu_si256(from++));
      sum = _mm256_add_epi32(sum, _mm256_madd_epi16(pairs, ones));
    }
  }
#pragma GCC unroll 8
  for (std::size_t vector = 0; vector < kVectors; ++vector) {
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(out) + vector, sums[vector]);
  }
}

// VNNI has one instruction for the three above. It takes two groups of rows, since the sums of one
// would wait for each other.
[[gnu::target("avx512f,avx512vnni")]] void multiply_two_with_avx512(
    const std::int8_t* weights, std::span<const std::uint8_t> in, std::int32_t* out) {
  constexpr std::size_t kVectors = kRowGroup * kColumnGroup / sizeof(__m512i);
  const auto* first = reinterpret_cast<const __m512i*>(weights);
  const auto* second = reinterpret_cast<const __m512i*>(weights + kRowGroup * in.size());
  __m512i sums[2 * kVectors] = {};  // NOLINT(modernize-avoid-c-arrays): as above.
  for (std::size_t column = 0; column < in.size(); column += kColumnGroup) {
    std::int32_t group = 0;
    std::memcpy(&group, &in[column], sizeof group);
    const __m512i values = _mm512_set1_epi32(group);
#pragma GCC unroll 8
    for (std::size_t vector = 0; vector < 2 * kVectors; ++vector) {
      sums[vector] = _mm512_dpbusd_epi32(
          sums[vector], values, _mm512_loadu_si512(vector < kVectors ? first++ : second++));
    }
  }
#pragma GCC unroll 8
  for (std::size_t vector = 0; vector < 2 * kVectors; ++vector) {
    _mm512_storeu_si512(reinterpret_cast<__m512i*>(out) + vector, sums[vector]);
  }
}
#elif defined(MPFKF_NEON_DOT)
// Both factors must have one kind of sign. So 128 is added to each weight, and its share taken off
// the sums.
#if !defined(__ARM_FEATURE_DOTPROD)
[[gnu::target("arch=armv8.2-a+dotprod")]]
#endif
void multiply_with_neon(const std::int8_t* weights, std::span<const std::uint8_t> in,
                        std::int32_t* out) {
  constexpr std::size_t kVectors = kRowGroup * kColumnGroup / sizeof(uint8x16_t);
  const auto* from = reinterpret_cast<const std::uint8_t*>(weights);
  const uint8x16_t offset = vdupq_n_u8(128);
  uint32x4_t excess = vdupq_n_u32(0);
  uint32x4_t sums[kVectors] = {};  // NOLINT(modernize-avoid-c-arrays): as above.
  const std::uint8_t* bytes = in.data();
  for (const std::uint8_t* end = bytes + in.size(); bytes < end; bytes += kColumnGroup) {
    std::uint32_t group = 0;
    std::memcpy(&group, bytes, sizeof group);
    const uint8x16_t values = vreinterpretq_u8_u32(vdupq_n_u32(group));
    excess = vdotq_u32(excess, values, offset);
#pragma GCC unroll 16
    for (uint32x4_t& sum : sums) {
      sum = vdotq_u32(sum, values, veorq_u8(vld1q_u8(from), offset));
      from += sizeof(uint8x16_t);
    }
  }
#pragma GCC unroll 16
  for (std::size_t vector = 0; vector < kVectors; ++vector) {
    vst1q_s32(out + 4 * vector, vreinterpretq_s32_u32(vsubq_u32(sums[vector], excess)));
  }
}
#endif

}  // namespace

void multiply_bytes(const std::int8_t* weights, std::span<const std::uint8_t> in,
                    std::span<std::int32_t> out) {
  [[maybe_unused]] const Simd simd = ActiveSimd::get();
  auto* multiply_group = multiply_plainly;
  std::size_t row = 0;
#if defined(__x86_64__)
  if (simd != Simd::kBaseline) {
    multiply_group = multiply_with_avx2;
  }
  for (; simd == Simd::kAvx512 && row + 2 * kRowGroup <= out.size(); row += 2 * kRowGroup) {
    multiply_two_with_avx512(weights + row * in.size(), in, &out[row]);
  }
#elif defined(MPFKF_NEON_DOT)
  if (simd == Simd::kNeonDot) {
    multiply_group = multiply_with_neon;
  }
#endif
  for (; row < out.size(); row += kRowGroup) {
    multiply_group(weights + row * in.size(), in, &out[row]);
  }
}

}  // namespace mpfkf
