#include "filter/far_spectra.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/samples.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Novelty, the part of a block that the one before does not predict, is measured over about a
// syllable.
constexpr double kNoveltyS = 0.06;
// Even a steady tone teaches a little.
constexpr float kLeastNovelty = 0.12F;

}  // namespace

FarSpectra::FarSpectra(const FilterConfig& config, bool remove_dc)
    : smoothing_(smoothing(config.block_s(), kNoveltyS)),
      partitions_(config.capacity()),
      span_(config.partition_count),
      fft_(config.block_length),
      dc_(remove_dc ? config.far_channels : 0, DcRemover(config.block_s())),
      previous_(config.far_channels, config.block_length),
      spectra_(config.far_channels * partitions_, config.block_length),
      powers_(partitions_),
      advance_(1, config.block_length),
      mean_power_(spectra_.bins()),
      novelty_(spectra_.bins(), 1.0F),
      silent_blocks_(partitions_ + 1) {}

void FarSpectra::push(const Planes& block) {
  newest_ = slot(partitions_ - 1);
  float power = 0.0F;
  float direct_current = 0.0F;
  for (std::size_t channel = 0; channel < block.rows(); ++channel) {
    const float offset = mean(block[channel]);
    power += energy(block[channel]) / static_cast<float>(block.length());
    direct_current += offset * offset;
  }
  powers_[newest_] = std::max(0.0F, power - direct_current);
  silent_blocks_ = power > kSilentPower ? 0 : std::min(silent_blocks_, partitions_) + 1;

  for (std::size_t channel = 0; channel < block.rows(); ++channel) {
    const std::size_t row = channel * partitions_ + newest_;
    if (silent()) {
      spectra_.clear(row);
    } else {
      fft_.forward(previous_[channel], block[channel], spectra_[row]);
      if (!dc_.empty() && silent_blocks_ == 0) {
        const auto size = static_cast<float>(2 * block.length());
        float& sum = spectra_[row].re[0];
        sum -= size * dc_[channel].take(sum / size);
      }
    }
    std::ranges::copy(block[channel], previous_[channel].begin());
  }
  if (!silent() && partitions_ > 1) {
    measure_novelty();
  }
}

void FarSpectra::measure_novelty() {
  const std::size_t channels = previous_.rows();
  const Spectrum advance = advance_[0];
  float* power = mean_power_.data();
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const ConstSpectrum x = at(channel, 0);
    const ConstSpectrum before = at(channel, 1);
    const float kept = channel == 0 ? 1.0F - smoothing_ : 1.0F;
    for_each_index(mean_power_.size(), [=](std::size_t k) {
      advance.set(k, kept * advance[k] + x[k] * conj(before[k]));
      power[k] = kept * power[k] + 0.5F * (norm(x[k]) + norm(before[k]));
    });
  }
  for_each_index(
      novelty_.size(), [=, novelty = novelty_.data(), least = kLeastNovelty](std::size_t k) {
        novelty[k] = larger(least, 1.0F - norm((1.0F / (power[k] + kTinyPower)) * advance[k]));
      });
}

void FarSpectra::rewind(std::size_t blocks, const Planes& before) {
  newest_ = slot(blocks);
  silent_blocks_ -= std::min(silent_blocks_, blocks);
  previous_ = before;
}

}  // namespace mpfkf
