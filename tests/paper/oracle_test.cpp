// The engine, given the paper's known statistics, against the paper's equations.

#include "paper/oracle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <deque>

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

struct Setting {
  FilterConfig config;
  KnownStatistics known;
};

Setting config_of(const Shape& shape, Algorithm algorithm) {
  return {{.sample_rate_hz = kRate,
           .block_length = shape.block_length,
           .partition_count = shape.partition_count,
           .far_channels = shape.far_channels,
           .algorithm = algorithm},
          {.initial_covariance = 0.1F,
           .noise_variance = std::pow(10.0F, 0.1F * float{kNoiseDb}),
           .step_bound = shape.step_bound,
           .transition_factor = shape.transition_factor}};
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

std::vector<Samples> block_of(const std::vector<Signal>& channels, std::size_t block,
                              std::size_t length) {
  std::vector<Samples> rows;
  rows.reserve(channels.size());
  for (const Signal& channel : channels) {
    rows.push_back(Samples(channel).subspan(block * length, length));
  }
  return rows;
}

/// Whether every block's error, and the taps after it, agree.
testing::AssertionResult agree(const Shape& shape, const Setting& engine, const Setting& paper) {
  const Call call(shape);
  std::deque<PaperFilter> filters;
  std::deque<Oracle> oracles;
  while (oracles.size() < shape.near_channels) {
    filters.emplace_back(engine.config, engine.known);
    oracles.emplace_back(paper.config, paper.known);
  }

  for (std::size_t block = 0; block < kBlocks; ++block) {
    const std::vector<Samples> far = block_of(call.far, block, shape.block_length);
    const std::vector<Samples> near = block_of(call.near, block, shape.block_length);
    for (std::size_t m = 0; m < shape.near_channels; ++m) {
      const double error_db =
          misalignment_db(filters[m].process(far, near[m]), oracles[m].process(far, near[m]));
      for (std::size_t f = 0; f < shape.far_channels; ++f) {
        const double taps_db = misalignment_db(filters[m].taps(f), oracles[m].taps(f));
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
      const ActiveSimd active(simd);
      const Setting config = config_of(GetParam(), algorithm);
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
  const Setting engine = config_of(bounded, Algorithm::kMpfkf);
  EXPECT_FALSE(agree(bounded, engine, config_of(bounded, Algorithm::kPfkf)));
  EXPECT_FALSE(agree(bounded, engine, config_of(bounded, Algorithm::kMpfkfFull)));
  Setting unbounded = engine;
  unbounded.known.step_bound = INFINITY;
  EXPECT_FALSE(agree(bounded, engine, unbounded));
}

}  // namespace
}  // namespace mpfkf::test
