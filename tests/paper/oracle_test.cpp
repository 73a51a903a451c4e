// The engine, given the paper's known statistics, against the paper's equations.

#include "paper/oracle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "filter/filter_bank.h"
#include "support/measures.h"

namespace mpfkf::test {
namespace {

constexpr int kRate = 16000;
constexpr std::size_t kBlocks = 120;
constexpr double kNoiseDb = -50.0;
/// Single precision leaves about -120 dB, and two algorithms differ by far more than this.
constexpr double kAgreementDb = -80.0;

struct Shape {
  const char* name;
  std::size_t block_length;
  std::size_t partition_count;
  std::size_t far_channels;
  std::size_t near_channels;
  double transition_factor;
  float step_bound;
};

const std::vector<Shape> kShapes{
    {"AsPrinted", 64, 4, 1, 1, 1.0, INFINITY}, {"Forgetting", 64, 4, 1, 1, 0.99, INFINITY},
    {"BoundedStep", 64, 4, 1, 1, 0.999, 0.2F}, {"OnePartition", 128, 1, 1, 1, 0.999, 2.0F},
    {"OddSizes", 45, 5, 1, 1, 0.999, 2.0F},    {"TwoIntoThree", 32, 3, 2, 3, 0.999, 0.2F},
};

FilterConfig config_of(const Shape& shape, Algorithm algorithm, Simd simd) {
  return {.sample_rate_hz = kRate,
          .block_length = shape.block_length,
          .partition_count = shape.partition_count,
          .far_channels = shape.far_channels,
          .near_channels = shape.near_channels,
          .algorithm = algorithm,
          .known = KnownStatistics{.initial_covariance = 0.1F,
                                   .noise_variance = std::pow(10.0F, 0.1F * float{kNoiseDb}),
                                   .step_bound = shape.step_bound},
          .simd = simd};
}

/// Coloured noise through rooms that outlast the filter, so that the algorithms differ.
struct Call {
  explicit Call(const Shape& shape) {
    const double seconds = 1.0 * kBlocks * shape.block_length / kRate;
    unsigned seed = 0;
    while (far.size() < shape.far_channels) {
      far.push_back(convolved(white_noise(seconds, kRate, ++seed), Signal{1.0F, 0.6F}));
    }
    while (near.size() < shape.near_channels) {
      near.push_back(white_noise(seconds, kRate, ++seed, kNoiseDb));
      for (const Signal& played : far) {
        const Signal path = room(kRate, ++seed, {.reverberation_s = 0.04, .delay_s = 0.001});
        near.back() = mixed(near.back(), convolved(played, path));
      }
    }
  }

  std::vector<Signal> far;
  std::vector<Signal> near;
};

std::vector<Samples> load_block(const std::vector<Signal>& channels, std::size_t block,
                                Planes& planes) {
  std::vector<Samples> rows;
  for (std::size_t row = 0; row < planes.rows(); ++row) {
    rows.push_back(Samples(channels[row]).subspan(block * planes.length(), planes.length()));
    std::ranges::copy(rows.back(), planes[row].begin());
  }
  return rows;
}

/// Whether every block's error, and the taps after it, agree.
testing::AssertionResult agree(const Shape& shape, const FilterConfig& engine_config,
                               const FilterConfig& oracle_config) {
  const Call call(shape);
  FilterBank filter(engine_config);
  filter.set_transition_factor(shape.transition_factor);
  std::deque<Oracle> oracles;
  while (oracles.size() < shape.near_channels) {
    oracles.emplace_back(oracle_config, shape.transition_factor);
  }

  Planes far(shape.far_channels, shape.block_length);
  Planes near(shape.near_channels, shape.block_length);
  Planes error = near;
  for (std::size_t block = 0; block < kBlocks; ++block) {
    const std::vector<Samples> far_rows = load_block(call.far, block, far);
    const std::vector<Samples> near_rows = load_block(call.near, block, near);
    filter.process(far, near, error);
    for (std::size_t m = 0; m < shape.near_channels; ++m) {
      const double error_db = misalignment_db(error[m], oracles[m].process(far_rows, near_rows[m]));
      for (std::size_t f = 0; f < shape.far_channels; ++f) {
        const double taps_db = misalignment_db(filter.taps(m, f), oracles[m].taps(f));
        if (!(error_db < kAgreementDb && taps_db < kAgreementDb)) {
          return testing::AssertionFailure()
                 << "block " << block << ", far channel " << f << " into microphone " << m
                 << ": the error differs by " << error_db << " dB, the taps by " << taps_db
                 << " dB";
        }
      }
    }
  }
  return testing::AssertionSuccess();
}

class EngineAndOracle : public testing::TestWithParam<Shape> {
 protected:
  static void expect_agreement(Algorithm algorithm) {
    for (const Simd simd : supported_simd()) {
      const FilterConfig config = config_of(GetParam(), algorithm, simd);
      EXPECT_TRUE(agree(GetParam(), config, config)) << name_of(simd);
    }
  }
};

TEST_P(EngineAndOracle, AgreeOnThePfkf) {
  expect_agreement(Algorithm::kPfkf);
}

TEST_P(EngineAndOracle, AgreeOnTheMpfkf) {
  expect_agreement(Algorithm::kMpfkf);
}

TEST_P(EngineAndOracle, AgreeOnTheFullMpfkf) {
  expect_agreement(Algorithm::kMpfkfFull);
}

INSTANTIATE_TEST_SUITE_P(Shapes, EngineAndOracle, testing::ValuesIn(kShapes),
                         [](const auto& test) { return test.param.name; });

TEST(Oracle, TellsTheAlgorithmsAndTheBoundApart) {
  const Shape& bounded = kShapes[2];
  const FilterConfig engine = config_of(bounded, Algorithm::kMpfkf, best_simd());
  EXPECT_FALSE(agree(bounded, engine, config_of(bounded, Algorithm::kPfkf, best_simd())));
  EXPECT_FALSE(agree(bounded, engine, config_of(bounded, Algorithm::kMpfkfFull, best_simd())));
  FilterConfig unbounded = engine;
  unbounded.known->step_bound = INFINITY;
  EXPECT_FALSE(agree(bounded, engine, unbounded));
}

}  // namespace
}  // namespace mpfkf::test
