#include "filter/far_spectra.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {

FarSpectra::FarSpectra(const FilterConfig& config)
    : simd_(config.simd),
      partitions_(config.partition_count),
      fft_(config.block_length, config.simd),
      previous_(config.far_channels, config.block_length),
      spectra_(config.rows(), config.block_length),
      powers_(config.partition_count),
      silent_blocks_(config.partition_count + 1) {}

void FarSpectra::push(const Planes& block) {
  newest_ = slot(partitions_ - 1);
  float power = 0.0F;
  for (std::size_t channel = 0; channel < block.rows(); ++channel) {
    power += energy(simd_, block[channel]) / static_cast<float>(block.length());
  }
  powers_[newest_] = power;
  silent_blocks_ = power > kSilentPower ? 0 : std::min(silent_blocks_, partitions_) + 1;

  for (std::size_t channel = 0; channel < block.rows(); ++channel) {
    const std::size_t row = channel * partitions_ + newest_;
    if (silent()) {
      spectra_.clear(row);
    } else {
      std::ranges::copy(previous_[channel], fft_.first_half().begin());
      std::ranges::copy(block[channel], fft_.second_half().begin());
      fft_.forward(spectra_[row]);
    }
    std::ranges::copy(block[channel], previous_[channel].begin());
  }
}

void FarSpectra::rewind(std::size_t blocks, const Planes& before) {
  newest_ = slot(blocks);
  silent_blocks_ -= std::min(silent_blocks_, blocks);
  previous_ = before;
}

}  // namespace mpfkf
