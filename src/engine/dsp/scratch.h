#pragma once

#include <cstddef>
#include <span>
#include <utility>

#include "dsp/spectra.h"

namespace mpfkf {

/// Lends `use` so many floats from the stack, aligned as Floats are, and not zeroed. A member would
/// have to be fetched for each instance, while all that a thread serves find its stack in the
/// cache.
template <typename Use>
auto with_floats(std::size_t count, const Use& use) {
  void* memory = __builtin_alloca_with_align(count * sizeof(float), 8 * kCacheLine);
  return use(std::span(static_cast<float*>(memory), count));
}

/// The same for kCount spectra of padded_bins() each, as the arguments of `use`.
template <std::size_t kCount = 1, typename Use>
auto with_spectra(std::size_t block_length, const Use& use) {
  const std::size_t stride = row_stride(padded_bins(block_length));
  return with_floats(2 * kCount * stride, [&](std::span<float> floats) {
    return [&]<std::size_t... kRow>(std::index_sequence<kRow...>) {
      return use(Spectrum{&floats[2 * kRow * stride], &floats[(2 * kRow + 1) * stride]}...);
    }
    (std::make_index_sequence<kCount>());
  });
}

}  // namespace mpfkf
