// Scenes for the whole engine, at its defaults.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "call.h"

namespace mpfkf::test {
namespace {

Signal overdriven(Samples signal) {
  constexpr float kKnee = 0.1F;
  Signal result(signal.size());
  std::ranges::transform(signal, result.begin(),
                         [](float x) { return kKnee * std::tanh(x / kKnee); });
  return result;
}

class Suppressor : public testing::TestWithParam<unsigned> {
 protected:
  const unsigned seed = GetParam();
  const Signal far = talker(16.0, kRate, seed);
  const Signal echo = echo_of(far, seed, {.delay_s = 0.03});

  double removed_db(Samples microphone, const During& part) const {
    return erle_db(microphone, cleaned(far, microphone), part);
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Suppressor, testing::Range(0U, kSeeds));

TEST_P(Suppressor, CoversTheTimeBeforeConvergence) {
  EXPECT_GT(removed_db(with_noise(echo), during(0, 3)), 25.0);
}

TEST_P(Suppressor, CoversTheTimeAfterAChange) {
  const Signal moved = echo_of(far, seed + kSeeds, {.delay_s = 0.033});
  EXPECT_GT(removed_db(with_noise(switched(echo, moved, frames(10, kRate))), during(10.7, 14)),
            30.0);
}

TEST_P(Suppressor, RemovesWhatNoLinearFilterCan) {
  Signal clipped = scaled(echo, 30.0);
  for (float& sample : clipped) {
    sample = std::clamp(sample, -1.0F, 1.0F);
  }
  EXPECT_GT(removed_db(with_noise(clipped), during(8, 16)), 30.0);
  EXPECT_GT(removed_db(with_noise(echo_of(overdriven(far), seed)), during(8, 16)), 28.0);
  EXPECT_GT(removed_db(with_noise(echo_of(far, seed, {.reverberation_s = 1.2})), during(8, 16)),
            28.0);
}

TEST_P(Suppressor, KeepsTheVoiceInDoubleTalk) {
  const Signal voice = near_talker(16, 8, seed);
  const Signal output = cleaned(far, with_noise(mixed(echo, voice)));
  EXPECT_GT(voice_fidelity_db(voice, output, during(8, 16)), 18.0);
}

TEST_P(Suppressor, KeepsAVoiceThatWasThereFromTheStart) {
  const Signal voice = near_talker(16, 0, seed);
  const Signal output = cleaned(far, with_noise(mixed(echo, voice)));
  EXPECT_GT(voice_fidelity_db(voice, output, during(6, 16)), 9.0);
}

TEST_P(Suppressor, KeepsAVoiceFarBelowTheEcho) {
  const Signal voice = scaled(near_talker(16, 8, seed), -15.0);
  const Signal output = cleaned(far, with_noise(mixed(echo, voice)));
  EXPECT_GT(voice_fidelity_db(voice, output, during(8, 16)), 6.0);
}

TEST_P(Suppressor, IsTransparentWithoutAnEchoPath) {
  const Signal microphone = with_noise(near_talker(16, 0, seed));
  EXPECT_GT(voice_fidelity_db(microphone, cleaned(far, microphone), during(2, 16)), 28.0);
}

TEST_P(Suppressor, IsTransparentOnceTheFarEndIsSilent) {
  const Signal played = gated(far, 0, frames(8, kRate));
  const Signal microphone = with_noise(mixed(echo_of(played, seed), near_talker(16, 8, seed)));
  EXPECT_TRUE(std::ranges::equal(excerpt(cleaned(played, microphone), during(8.5, 16)),
                                 excerpt(microphone, during(8.5, 16))));
}

TEST_P(Suppressor, HoldsTheBackgroundLevel) {
  constexpr double kBackgroundDb = -60.0;
  const Signal output = cleaned(far, with_noise(echo, kBackgroundDb));
  for (int quarter = 28; quarter < 64; ++quarter) {
    EXPECT_NEAR(level_db(output, during(0.25 * quarter, 0.25 * (quarter + 1))), kBackgroundDb, 3.0)
        << 0.25 * quarter;
  }
}

TEST_P(Suppressor, LeavesTheSilenceBeforeAnEchoSilent) {
  const Signal played = delayed(far, kRate);
  const Signal output = cleaned(played, echo_of(played, seed, {.delay_s = 0.0}));
  EXPECT_LT(level_db(output, during(0, 1)), -150.0);
}

TEST_P(Suppressor, WorksOnTheFullBand) {
  constexpr int kHighRate = 48000;
  // Bursts of noise have two thirds of their energy above 8 kHz, and so has their distortion.
  Signal played = white_noise(4.0, kHighRate, seed, -16.0);
  for (std::size_t n = 0; n < played.size(); ++n) {
    played[n] *= n / frames(0.4, kHighRate) % 2 == 0 ? 0.0F : 1.0F;
  }
  const Signal microphone = echo_of(overdriven(played), seed, {}, kHighRate);
  const Signal output =
      cancel(played, with_noise(microphone, kNoiseDb, kHighRate), {{.sample_rate_hz = kHighRate}})
          .output;
  const Signal linear = cancel(played, microphone, {{.sample_rate_hz = kHighRate}, kLinear}).output;
  EXPECT_GT(erle_db(linear, output, {kHighRate, 2.0}), 20.0);
}

TEST_P(Suppressor, EachLevelTakesMoreThanTheOneBefore) {
  const Signal microphone =
      with_noise(mixed(echo_of(overdriven(far), seed), near_talker(16, 8, seed)));
  Signal before = filtered(far, microphone);
  for (const Suppression level : {Suppression::kLow, Suppression::kModerate, Suppression::kHigh}) {
    const Signal output = cancel(far, microphone, {.controls = {.suppression = level}}).output;
    EXPECT_GT(erle_db(before, output, during(8, 16)), 0.05);
    before = output;
  }
}

}  // namespace
}  // namespace mpfkf::test
