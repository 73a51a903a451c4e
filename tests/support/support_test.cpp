// Every other test trusts these signals and measures, so they are held against closed forms.

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "support/measures.h"
#include "support/paper_example.h"
#include "support/signals.h"

namespace mpfkf::test {
namespace {

constexpr int kRate = 16000;

Signal tone(double cycles_per_frame) {
  Signal samples(kRate);
  for (std::size_t n = 0; n < samples.size(); ++n) {
    samples[n] = std::sin(2 * std::numbers::pi * cycles_per_frame * n);
  }
  return samples;
}

TEST(Signals, ASeedIsATalkerAtSpeechLevelWithoutClipping) {
  for (const int rate : {8000, 16000, 96000}) {
    const Signal speech = talker(3, rate, 1);
    EXPECT_EQ(speech, talker(3, rate, 1));
    EXPECT_GT(misalignment_db(talker(3, rate, 2), speech), 2.0);
    EXPECT_NEAR(level_db(speech), kSpeechLevelDb, 0.01);
    for (const float sample : speech) {
      ASSERT_LT(std::abs(sample), 0.7F);
    }
  }
}

TEST(Signals, ARoomHasItsDelayGainAndReverberationTime) {
  const Signal taps = room(kRate, 1, {.reverberation_s = 0.6, .delay_s = 0.01, .gain_db = -10});
  EXPECT_EQ(taps[159], 0.0F);
  EXPECT_GT(taps[160], 0.2F);
  EXPECT_NEAR(level_db(taps) + 10 * std::log10(taps.size()), -10.0, 0.01);
  EXPECT_NEAR(level_db(taps, {kRate, 0.1, 0.2}) - level_db(taps, {kRate, 0.4, 0.5}), 30.0, 1.0);
}

TEST(Signals, ConvolutionIsTheSumOfDelayedCopies) {
  const Signal noise = white_noise(1, kRate, 1);
  Signal taps(301);
  taps[0] = 1.0F;
  taps[300] = 0.1F;
  EXPECT_LT(misalignment_db(convolved(noise, taps), mixed(noise, scaled(delayed(noise, 300), -20))),
            -120.0);
}

TEST(Signals, DriftRetunesATone) {
  const During inside{kRate, 0.1, 0.9};
  for (const double ppm : {-300.0, 120.0}) {
    for (const double frequency : {0.01, 0.45}) {
      EXPECT_LT(misalignment_db(excerpt(drifted(tone(frequency), ppm), inside),
                                excerpt(tone(frequency * (1 - ppm * 1e-6)), inside)),
                -80.0);
    }
  }
}

TEST(Measures, AKnownGainReadsAsSuch) {
  const Signal speech = talker(3, kRate, 1);
  EXPECT_NEAR(erle_db(speech, scaled(speech, -17), {kRate, 1, 2}), 17.0, 0.01);
  EXPECT_NEAR(voice_fidelity_db(speech, scaled(speech, 20 * std::log10(0.9)), {kRate}), 20.0, 0.01);
  EXPECT_NEAR(voice_fidelity_db(speech, Signal(speech.size()), {kRate}), 0.0, 0.01);
  EXPECT_NEAR(worst_gain_db(speech, switched(speech, scaled(speech, 3), frames(2, kRate)), kRate),
              3, 0.01);
}

TEST(Measures, ABrokenOutputCannotPass) {
  const Signal speech = talker(3, kRate, 1);
  Signal broken = speech;
  broken[kRate] = NAN;
  EXPECT_TRUE(std::isnan(erle_db(speech, broken, {kRate})));
  EXPECT_TRUE(std::isnan(worst_gain_db(speech, broken, kRate)));
  EXPECT_THROW(erle_db(speech, Signal(kRate), {kRate, 2, 3}), std::out_of_range);
}

TEST(PaperExample, TheWienerSolutionLeavesAnErrorUncorrelatedWithTheReference) {
  const PaperExample example(10, 1);
  const Signal estimate = convolved(example.far, example.wiener_solution());
  const double scale = std::pow(10.0, (level_db(example.far) + level_db(example.microphone)) / 20);
  for (const std::size_t lag : {0, 128, 253, 254, 255}) {
    double sum = 0.0;
    for (std::size_t n = lag; n < estimate.size(); ++n) {
      sum += (example.microphone[n] - estimate[n]) * example.far[n - lag];
    }
    EXPECT_NEAR(sum / estimate.size() / scale, 0.0, 0.005) << "lag " << lag;
  }
  EXPECT_LT(misalignment_db(example.wiener_solution(512), example.path), -100.0);
}

}  // namespace
}  // namespace mpfkf::test
