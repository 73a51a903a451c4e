#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "analysis/cells.h"
#include "dsp/fft.h"
#include "dsp/loops.h"

namespace mpfkf {

/// The short-time Fourier transform that all stages but the filter share. A frame is 32 ms long,
/// for the frequency resolution, and only its last two hops are put out again, for the latency. A
/// hop is a block, or an equal part of a long one.
class Stft {
 public:
  Stft(int sample_rate_hz, std::size_t block_length);

  std::size_t size() const { return tables_->analysis.size(); }
  std::size_t bins() const { return size() / 2 + 1; }
  std::size_t hop() const { return tables_->synthesis.size() / 2; }

  /// The spectrum of the last size() samples.
  void analyse(std::span<const float> samples, Spectrum spectrum) {
    analyse({samples.last(size()), {}}, spectrum);
  }

  /// The same of exactly size() samples that lie in two pieces.
  using Pieces = std::array<std::span<const float>, 2>;
  void analyse(const Pieces& samples, Spectrum spectrum);

  /// The same without the window, of exactly size() samples that are aligned as Floats are.
  void transform(std::span<const float> samples, Spectrum spectrum) {
    fft_.forward(samples, spectrum);
  }

  /// Adds a spectrum's share to the two hops that end its frame.
  void synthesise(ConstSpectrum spectrum, std::span<float> two_hops);

  /// The mean over each cell's bins of `term(bin)`.
  template <typename Term>
  void gather(const Term& term, Cells& cells) const {
    with_floats(bins(), [&](std::span<float> values) {
      for_each_index(bins() - 1, [=](std::size_t k) { values[k] = term(k); });
      average(values.first(bins() - 1), cells);
    });
  }

  void gather_power(ConstSpectrum spectrum, Cells& cells) const;

  /// Lends `use` a value for each of the padded bins: that of its cell.
  template <typename Use>
  void with_bins(const Cells& cells, const Use& use) const {
    with_floats(std::max(padded(bins()), kMiddleEdges.back() + kRangeSpill),
                [&](std::span<float> values) {
                  spread(cells, values);
                  use(values.data());
                });
  }

 private:
  struct Tables {
    Tables(std::size_t size, std::size_t hop);

    Floats analysis;
    Floats synthesis;
  };

  void average(std::span<const float> values, Cells& cells) const;
  void spread(const Cells& cells, std::span<float> values) const;

  std::shared_ptr<const Tables> tables_;
  Fft fft_;
};

}  // namespace mpfkf
