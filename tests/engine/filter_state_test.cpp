#include "filter/filter_state.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

namespace mpfkf::test {
namespace {

constexpr std::ptrdiff_t kPartitions = 6;

class PathOfBlockLength : public testing::TestWithParam<std::size_t> {
 protected:
  const FilterConfig config{
      .block_length = GetParam(), .partition_count = kPartitions, .far_channels = 2};
  const std::ptrdiff_t length = static_cast<std::ptrdiff_t>(GetParam());
  Fft fft{config.block_length};
  Floats taps = Floats(kPartitions * length);
};
INSTANTIATE_TEST_SUITE_P(WithAndWithoutGapsBetweenRows, PathOfBlockLength,
                         testing::Values(120, 128, 384));

TEST_P(PathOfBlockLength, ShiftsItsTapsByFrames) {
  for (const std::ptrdiff_t frames : {-length - 3, std::ptrdiff_t{5}, kPartitions * length}) {
    FilterState state(config);
    std::iota(taps.begin(), taps.end(), 1.0F);
    state.write_taps(1, fft, taps);
    state.shift(frames, 0, fft);
    state.read_taps(1, fft, taps);
    for (std::ptrdiff_t n = 0; n < std::ssize(taps); ++n) {
      const std::ptrdiff_t from = n + frames;
      ASSERT_NEAR(taps[n], from >= 0 && from < std::ssize(taps) ? from + 1 : 0, 0.01) << frames;
    }
  }
}

TEST_P(PathOfBlockLength, MovesItsTapsIntoASecondRunPastAGapThatTakesNoRows) {
  FilterConfig roomy = config;
  roomy.spare_partitions = 20;
  FilterState state(roomy);
  ASSERT_EQ(state.weights.rows(), std::size_t{4} * kPartitions);
  std::iota(taps.begin(), taps.end(), 1.0F);
  state.write_taps(1, fft, taps);
  state.shift(-15 * length - 5, 15, fft);
  const std::vector<float> moved = state.taps(1, fft);
  ASSERT_EQ(std::ssize(moved), (15 + kPartitions) * length);
  for (std::ptrdiff_t n = 0; n < std::ssize(moved); ++n) {
    ASSERT_NEAR(moved[n], std::max<std::ptrdiff_t>(0, n - 15 * length - 4), 0.01) << n;
  }
}

TEST_P(PathOfBlockLength, ShiftsEachBinsCovarianceByTheNearestPartitions) {
  FilterState before(config);
  before.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    const auto p = before.covariance[row];
    std::iota(p.begin(), p.end(), 1000.0F * static_cast<float>(row + 1));
  });
  for (const std::ptrdiff_t partitions : {-9, -2, 0, 1, 9}) {
    FilterState state = before;
    state.shift(partitions * length - length / 3, 0, fft);
    const Floats zeros(state.covariance.length());
    state.for_each_row([&](std::size_t row, std::size_t b, std::size_t) {
      const std::ptrdiff_t from = static_cast<std::ptrdiff_t>(b) + partitions;
      const std::span<const float> expected = from >= 0 && from < kPartitions
                                                  ? before.covariance[row + partitions]
                                                  : std::span<const float>(zeros);
      EXPECT_TRUE(std::ranges::equal(state.covariance[row], expected))
          << "row " << row << " after " << partitions;
    });
  }
}

}  // namespace
}  // namespace mpfkf::test
