#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/fft.h"
#include "filter/filter_config.h"
#include "input/dc_remover.h"

namespace mpfkf {

/// X_b of equation (4), for every far channel and partition. Each block is transformed once, and
/// then moves through the partitions.
class FarSpectra {
 public:
  /// No loudspeaker plays DC, but the paper's equations keep it.
  FarSpectra(const FilterConfig& config, bool remove_dc);

  void push(const Planes& block);

  /// Goes back by `blocks`, at most span(), so that they can be pushed again with other samples.
  /// `before` is the block that precedes them.
  void rewind(std::size_t blocks, const Planes& before);

  ConstSpectrum at(std::size_t channel, std::size_t partition) const {
    return spectra_[channel * partitions_ + slot(partition)];
  }

  /// The variance of the samples that enter a partition, summed over the channels.
  float power(std::size_t partition) const { return powers_[slot(partition)]; }

  /// In each bin, from 0 to 1, how little of X has lately followed from the block before. A steady
  /// tone has none: it asks the filter the same question in every block.
  std::span<const float> novelty() const { return novelty_; }

  /// How many partitions, from the first, the filter reads.
  std::size_t span() const { return span_; }
  void set_span(std::size_t span) { span_ = span; }

  /// No partition holds sound, so there is no echo to estimate.
  bool silent() const { return silent_blocks_ > span_; }

 private:
  std::size_t slot(std::size_t partition) const {
    const std::size_t index = newest_ + partition;
    return index < partitions_ ? index : index - partitions_;
  }

  void measure_novelty();

  float smoothing_;
  std::size_t partitions_;
  std::size_t span_;
  Fft fft_;
  std::vector<DcRemover> dc_;
  Planes previous_;
  Spectra spectra_;
  std::vector<float> powers_;
  Spectra advance_;  // The mean of X_0 conj(X_1).
  Floats mean_power_;
  Floats novelty_;
  std::size_t newest_ = 0;
  std::size_t silent_blocks_;
};

}  // namespace mpfkf
