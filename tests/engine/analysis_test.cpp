// Frames, and their bins, cells and bands.

#include <gtest/gtest.h>

#include <numeric>

#include "analysis/frame_buffer.h"
#include "analysis/stft.h"
#include "call.h"

namespace mpfkf::test {
namespace {

constexpr std::array kRates{8000, 11025, 16000, 22050, 44100, 48000, 96000};

double mean_of(Samples values, std::size_t begin, std::size_t end) {
  const Samples range = values.first(end).subspan(begin);
  return std::accumulate(range.begin(), range.end(), 0.0) / static_cast<double>(range.size());
}

Cells random_cells() {
  Cells cells;
  std::copy_n(white_noise(1.0, kRate, 1, 0.0).begin(), kCells, cells.begin());
  return cells;
}

TEST(Stft, GivesBackWhatItAnalysed) {
  for (const auto& [rate, block_length] :
       {std::pair{8000, 16}, {16000, 128}, {16000, 251}, {44100, 320}, {96000, 4096}}) {
    Stft stft(rate, block_length);
    const Signal noise = white_noise(0.2, rate, 0);
    Signal out(noise.size());
    Spectra spectrum(1, stft.bins() - 1);
    for (std::size_t end = stft.size(); end <= noise.size(); end += stft.hop()) {
      stft.analyse(Samples(noise).first(end), spectrum[0]);
      stft.synthesise(spectrum[0], std::span(out).subspan(end - 2 * stft.hop()));
    }
    const During middle{rate, 0.05, 0.15};
    EXPECT_LT(misalignment_db(excerpt(out, middle), excerpt(noise, middle)), -100.0) << rate;
    EXPECT_NEAR(static_cast<double>(stft.size()) / rate, 0.032, 0.001);
  }
}

TEST(Stft, GivesEachCellTheMeanOfItsBins) {
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    for (const int rate : kRates) {
      const Stft stft(rate, 128);
      const Signal values = white_noise(1.0, rate, 1, 0.0);
      Cells cells;
      stft.gather([&](std::size_t k) { return values[k]; }, cells);
      for (std::size_t cell = 0; cell < kCells; ++cell) {
        const std::size_t begin = first_bin_of(cell);
        const std::size_t end = std::min(first_bin_of(cell + 1), stft.bins() - 1);
        EXPECT_NEAR(cells[cell], begin < end ? mean_of(values, begin, end) : 0.0, 1e-5)
            << "cell " << cell << " at " << rate;
      }
    }
  }
}

TEST(Stft, GivesEachBinTheValueOfItsCell) {
  const Cells cells = random_cells();
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    for (const int rate : kRates) {
      const Stft stft(rate, 128);
      stft.with_bins(cells, [&](const float* values) {
        std::size_t cell = 0;
        for (std::size_t k = 0; k < stft.bins(); ++k) {
          // The bin at the Nyquist frequency begins no cell.
          cell += k == first_bin_of(cell + 1) && k + 1 < stft.bins() ? 1 : 0;
          ASSERT_EQ(values[k], cells[cell]) << "bin " << k << " at " << rate;
        }
      });
    }
  }
}

TEST(Bands, AreTheMeansOfTheirCells) {
  const Cells cells = random_cells();
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    const Bands bands = band_means(cells);
    for (std::size_t band = 0; band < kBands; ++band) {
      EXPECT_NEAR(bands[band], mean_of(cells, kBandEdges[band], kBandEdges[band + 1]), 1e-5);
    }
  }
}

TEST(FrameBuffer, HoldsTheFrameBeforeEachSampleOfTheLastBlock) {
  const Signal noise = white_noise(0.5, kRate, 1);
  for (const std::size_t block_length : {16, 128, 251, 1000}) {
    const Stft stft(kRate, block_length);
    FrameBuffer buffer(stft, block_length);
    Signal all(stft.size());
    for (std::size_t first = 0; first + block_length <= noise.size(); first += block_length) {
      const Samples block = Samples(noise).subspan(first, block_length);
      buffer.push(block);
      all.insert(all.end(), block.begin(), block.end());
      for (const std::size_t count : {std::size_t{1}, block_length / 2, block_length}) {
        Signal frame;
        for (const Samples piece : buffer.frame(count)) {
          frame.insert(frame.end(), piece.begin(), piece.end());
        }
        ASSERT_TRUE(std::ranges::equal(frame, Samples(all).subspan(first + count, stft.size())))
            << count << " into a block of " << block_length << " at " << first;
      }
    }
  }
}

}  // namespace
}  // namespace mpfkf::test
