#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "analysis/cells.h"
#include "dsp/fft.h"
#include "dsp/loops.h"

namespace mpfkf {

/// The short-time Fourier transform that all stages but the filter share. A frame is 32 ms long,
/// for the frequency resolution, and only its last two hops are put out again, for the latency. A
/// hop is a block, or an equal part of a long one.
class Stft {
 public:
  Stft(int sample_rate_hz, std::size_t block_length, Simd simd);

  std::size_t size() const { return tables_->analysis.size(); }
  std::size_t bins() const { return size() / 2 + 1; }
  std::size_t hop() const { return tables_->synthesis.size() / 2; }

  /// The spectrum of the last size() samples.
  void analyse(std::span<const float> samples, Spectrum spectrum);

  /// The same without the window, of exactly size() samples that are aligned as Floats are.
  void transform(std::span<const float> samples, Spectrum spectrum) {
    fft_.forward(samples, spectrum);
  }

  /// Adds a spectrum's share to the two hops that end its frame.
  void synthesise(ConstSpectrum spectrum, std::span<float> two_hops);

  /// The mean over each cell's bins of `term(bin)`.
  template <typename Term>
  void gather(const Term& term, Cells& cells) const;

  void gather_power(ConstSpectrum spectrum, Cells& cells) const;

  /// Calls `body(bin, cell)` for each bin, under the rules of for_each_index().
  template <typename Body>
  void scatter(const Body& body) const {
    for_each_index(simd_, kFineCells, [body](std::size_t k) { body(k, k); });
    for_each_index(simd_, tables_->cells.size(),
                   [body, cells = tables_->cells.data()](std::size_t i) {
                     body(kFineCells + i, static_cast<std::size_t>(cells[i]));
                   });
  }

 private:
  struct Tables {
    Tables(std::size_t size, std::size_t hop);

    Floats analysis;
    Floats synthesis;
    std::vector<std::int32_t> cells;  // Of the bins from kFineCells on.
  };

  Simd simd_;
  std::shared_ptr<const Tables> tables_;
  Fft fft_;
};

/// The newest samples of a signal: a frame's worth before each sample of the last block.
class FrameBuffer {
 public:
  FrameBuffer(const Stft& stft, std::size_t block_length)
      : samples_(stft.size() + block_length), block_length_(block_length) {}

  /// Takes a block less `offset`. An empty one is silence.
  void push(std::span<const float> block, float offset = 0.0F);

  /// All that it holds up to `count` samples into the last block.
  std::span<const float> up_to(std::size_t count) const {
    return std::span(samples_).first(samples_.size() - block_length_ + count);
  }

  /// As if all that it holds had come at another level.
  void scale(Simd simd, float factor) { multiply(simd, samples_, factor); }

  bool silent() const { return silent_samples_ >= samples_.size(); }

 private:
  Floats samples_;
  std::size_t block_length_;
  std::size_t silent_samples_ = SIZE_MAX;
};

template <typename Term>
void Stft::gather(const Term& term, Cells& cells) const {
  const std::size_t end = bins() - 1;
  vectorised(simd_, [&, end] {
    const Term local = term;
#pragma omp simd
    for (std::size_t cell = 0; cell < kFineCells; ++cell) {
      cells[cell] = local(cell);
    }
#pragma GCC unroll 32
    for (std::size_t cell = kFineCells; cell < kCells; ++cell) {
      const std::size_t first = first_bin_of(cell);
      const std::size_t last = first_bin_of(cell + 1);
      if (last <= end) {
        cells[cell] =
            fold(
                last - first, [=](std::size_t k) { return local(first + k); }, std::plus<>()) /
            static_cast<float>(last - first);
      } else {
        cells[cell] =
            first >= end
                ? 0.0F
                : fold(
                      end - first, [=](std::size_t k) { return local(first + k); }, std::plus<>()) /
                      static_cast<float>(end - first);
      }
    }
  });
}

}  // namespace mpfkf
