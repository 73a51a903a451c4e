#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/prefetch.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// A view of bins in bfloat16, the upper half of each float: all of its range, and its value
/// within 0.4%. That is enough for evidence, and too little for what is subtracted.
template <typename Word>
struct Bf16View {
  Word* words;

  Complex operator[](std::size_t k) const {
    return {std::bit_cast<float>(words[k] << 16U), std::bit_cast<float>(words[k] & kUpperHalf)};
  }
  void set(std::size_t k, Complex value) const {
    const auto rounded = [](float part) { return std::bit_cast<std::uint32_t>(part) + 0x8000U; };
    words[k] = (rounded(value.re) >> 16U) | (rounded(value.im) & kUpperHalf);
  }
  [[gnu::always_inline]] void prefetch(std::size_t bins) const {
    mpfkf::prefetch(words, bins * sizeof(Word));
  }

  static constexpr std::uint32_t kUpperHalf = 0xFFFF0000U;
};

using Bf16Spectrum = Bf16View<std::uint32_t>;
using ConstBf16Spectrum = Bf16View<const std::uint32_t>;

/// Rows of such bins, zeroed.
class Bf16Spectra {
 public:
  Bf16Spectra(std::size_t rows, std::size_t bins) : bins_(bins), words_(rows * bins) {}

  Bf16Spectrum operator[](std::size_t row) { return {&words_[row * bins_]}; }
  ConstBf16Spectrum operator[](std::size_t row) const { return {&words_[row * bins_]}; }

  void clear(std::size_t row) { std::fill_n(&words_[row * bins_], bins_, 0); }

 private:
  std::size_t bins_;
  std::vector<std::uint32_t, CacheLineAllocator<std::uint32_t>> words_;
};

}  // namespace mpfkf
