#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/fetch.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// A view of bins that keep only the upper half of each float: all of its range, and its value
/// within 0.4%. That is enough for evidence, and too little for what is subtracted.
template <typename Word>
struct CoarseView {
  Word* words;

  Complex operator[](std::size_t k) const {
    return {std::bit_cast<float>(words[k] << 16U), std::bit_cast<float>(words[k] & kUpperHalf)};
  }
  void set(std::size_t k, Complex value) const {
    const auto rounded = [](float part) { return std::bit_cast<std::uint32_t>(part) + 0x8000U; };
    words[k] = (rounded(value.re) >> 16U) | (rounded(value.im) & kUpperHalf);
  }
  [[gnu::always_inline]] void fetch(std::size_t bins) const {
    mpfkf::fetch(words, bins * sizeof(Word));
  }

  static constexpr std::uint32_t kUpperHalf = 0xFFFF0000U;
};

using CoarseSpectrum = CoarseView<std::uint32_t>;
using ConstCoarseSpectrum = CoarseView<const std::uint32_t>;

/// Rows of such bins, zeroed.
class CoarseSpectra {
 public:
  CoarseSpectra(std::size_t rows, std::size_t bins) : bins_(bins), words_(rows * bins) {}

  CoarseSpectrum operator[](std::size_t row) { return {&words_[row * bins_]}; }
  ConstCoarseSpectrum operator[](std::size_t row) const { return {&words_[row * bins_]}; }

  void clear(std::size_t row) { std::fill_n(&words_[row * bins_], bins_, 0); }

 private:
  std::size_t bins_;
  std::vector<std::uint32_t, CacheLineAllocator<std::uint32_t>> words_;
};

}  // namespace mpfkf
