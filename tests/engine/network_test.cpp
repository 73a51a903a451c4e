// The network's arithmetic, apart from any call.

#include "suppress/network.h"

#include <gtest/gtest.h>

#include <cmath>
#include <fstream>
#include <random>

#include "call.h"
#include "dsp/smoothing.h"
#include "suppress/byte_matrix.h"
#include "suppress/gains.h"
#include "suppress/noise_floor.h"
#include "training/fingerprint.h"

namespace mpfkf::test {
namespace {

// A frame of the check that the training writes beside the weights.
struct Checked {
  std::array<std::int8_t, kInputs> inputs;
  std::array<std::array<std::int8_t, kCells>, kCellCues> cues;
  std::array<float, kCells> logits;
  std::array<float, kPresences> presences;

  Features features() const {
    Features result{};
    std::ranges::transform(inputs, result.inputs.begin(),
                           [](float x) { return x * kLargestInput / 127; });
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      std::ranges::transform(cues[cue], result.cues[cue].begin(),
                             [](float x) { return x * kLargestCue / 127; });
    }
    return result;
  }
};

// The parameter says that it is the noise's network, and not the echo's.
class Trained : public testing::TestWithParam<bool> {
 protected:
  void SetUp() override {
    ASSERT_TRUE(file.read(reinterpret_cast<char*>(&fingerprint), sizeof fingerprint));
  }

  std::span<const unsigned char> weights = GetParam() ? noise_weights() : echo_weights();
  std::ifstream file{std::string(MPFKF_WEIGHTS_DIR) +
                         (GetParam() ? "/noise-weights-check.bin" : "/weights-check.bin"),
                     std::ios::binary};
  Fingerprint fingerprint{};
};
INSTANTIATE_TEST_SUITE_P(Networks, Trained, testing::Bool());

// The training computes in floats, and the engine rounds each layer's inputs to bytes.
template <typename Network>
void expect_answers(Network network, std::istream& file) {
  int count = 0;
  for (Checked frame{}; file.read(reinterpret_cast<char*>(&frame), sizeof frame); ++count) {
    SCOPED_TRACE(count);
    const Features features = frame.features();
    typename Network::Outputs outputs{};
    network.step(features.inputs, outputs);
    const Cells logits = network.weigh(outputs, features.cues);
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      ASSERT_NEAR(sigmoid(logits[cell]), sigmoid(frame.logits[cell]), 0.04) << "cell " << cell;
    }
    for (const Sound sound : {Sound::kVoice, Sound::kEcho, Sound::kWanted}) {
      EXPECT_NEAR(outputs.logit(sound), frame.presences[static_cast<std::size_t>(sound)], 0.15);
    }
  }
  EXPECT_GE(count, 20);
}

TEST_P(Trained, AnswersAsInTheTraining) {
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    file.clear();
    file.seekg(sizeof fingerprint);
    GetParam() ? expect_answers(NoiseNetwork(weights), file)
               : expect_answers(EchoNetwork(weights), file);
  }
}

// If this fails after a change to the engine, train again: see docs/suppressor.md.
TEST_P(Trained, IsGivenTheFeaturesOfItsTraining) {
  const Fingerprint calls = fingerprint_of(GetParam());
  for (std::size_t call = 0; call < calls.size(); ++call) {
    SCOPED_TRACE(call);
    const MeanFeatures& now = calls[call];
    const MeanFeatures& then = fingerprint[call];
    for (std::size_t input = 0; input < kInputs; ++input) {
      EXPECT_NEAR(now.inputs[input], then.inputs[input], 0.1) << "input " << input;
    }
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      for (std::size_t cell = 0; cell < kCells; ++cell) {
        ASSERT_NEAR(now.cues[cue][cell], then.cues[cue][cell], 0.6) << cue << ", " << cell;
      }
    }
  }
}

TEST(Fingerprint, PassesThroughEveryStateOfTheBelief) {
  // The last inputs are the whole band's, and begin with a flag for each state.
  constexpr std::size_t kFirstFlag = kInputs - 32;
  const Fingerprint calls = fingerprint_of(false);
  for (std::size_t flag = kFirstFlag; flag < kFirstFlag + 7; ++flag) {
    EXPECT_TRUE(std::ranges::any_of(calls, [=](const MeanFeatures& means) {
      return means.inputs[flag] > 0.02F;
    })) << flag - kFirstFlag;
  }
}

TEST_P(Trained, HasAtMost300KiBOfWeights) {
  EXPECT_LE(weights.size(), 300U * 1024);
}

TEST(ByteMatrix, IsExactUpToTheLargestValues) {
  constexpr std::size_t kRows = 5 * kRowGroup;
  constexpr std::size_t kColumns = 3 * kColumnGroup;
  std::minstd_rand random(1);
  std::vector<std::uint8_t> in(kColumns, 255);
  std::generate(in.begin() + kColumnGroup, in.end(), [&] { return random() % 256; });
  std::vector<std::int8_t> weights(kRows * kColumns);
  std::vector<std::int32_t> expected(kRows);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const std::size_t row = i / (kRowGroup * kColumns) * kRowGroup + i / kColumnGroup % kRowGroup;
    const std::size_t column = i / (kRowGroup * kColumnGroup) % 3 * kColumnGroup + i % kColumnGroup;
    const int any = static_cast<int>(random() % (2 * kLargestWeight + 1)) - kLargestWeight;
    weights[i] = static_cast<std::int8_t>(row == 0   ? kLargestWeight
                                          : row == 1 ? -kLargestWeight
                                                     : any);
    expected[row] += weights[i] * in[column];
  }
  for (const Simd simd : supported_simd()) {
    const ActiveSimd active(simd);
    std::vector<std::int32_t> out(kRows, 7);
    multiply_bytes(weights.data(), in, out);
    EXPECT_EQ(out, expected) << name_of(simd);
  }
}

// The power that passes of a cell in each frame of 8 ms, while the network keeps only the first.
std::vector<float> passed_after_one_frame(const std::vector<float>& powers) {
  Gains gains(kNoiseFall);
  std::vector<float> passed;
  for (const float each : powers) {
    Cells logits;
    Cells power;
    logits.fill(passed.empty() ? 20.0F : -20.0F);
    power.fill(each);
    const float gain = gains.update(logits, 0.0F, {}, power, 0.008F)[0];
    passed.push_back(gain * gain * each);
  }
  return passed;
}

TEST(Gains, LetASoundDieAwayAsInARoom) {
  const std::vector<float> passed = passed_after_one_frame(std::vector(51, 1.0F));
  EXPECT_NEAR(ratio_db(passed[5], 1.0F), -5.5F, 0.5F);
  EXPECT_LT(ratio_db(passed[50], 1.0F), -50.0F);
}

TEST(Gains, NeitherLengthenASoundNorLetANewOneThroughBehindIt) {
  EXPECT_NEAR(passed_after_one_frame({1.0F, 1e-3F})[1], 1e-3F, 1e-5F);
  EXPECT_LT(passed_after_one_frame({1.0F, 1000.0F})[1], 1.0F);
}

TEST(NoiseFloor, IsBelievedToRiseOnlyWhereTheEchoPauses) {
  NoiseFloor floor;
  const auto believed_after = [&](int seconds, float power, float echo) {
    Cells powers;
    Cells echoes;
    powers.fill(power);
    echoes.fill(echo);
    for (int step = 0; step < 125 * seconds; ++step) {
      floor.update(powers, echoes, 0.008F);
    }
    return floor.trust() * floor.power()[0];
  };
  EXPECT_NEAR(believed_after(2, 1.0F, 0.0F), 1.0F, 0.01F);
  EXPECT_LT(believed_after(200, 1000.0F, 300.0F), 10.1F);
  EXPECT_NEAR(believed_after(10, 1000.0F, 0.0F), 1000.0F, 10.0F);
}

}  // namespace
}  // namespace mpfkf::test
