// Scenes for the linear filter: suppression is off. The synthetic talkers have purer harmonics than
// people do, so each new pitch meets taps that know nothing yet. The limits leave room for that.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "call.h"

namespace mpfkf::test {
namespace {

class Filter : public testing::TestWithParam<unsigned> {
 protected:
  const unsigned seed = GetParam();
  const Signal far = talker(16.0, kRate, seed);
  const Signal echo = echo_of(far, seed, {.delay_s = 0.03});
  const std::size_t change = frames(10, kRate);

  double removed_db(Samples microphone, const During& part) const {
    return erle_db(microphone, filtered(far, microphone), part);
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Filter, testing::Range(0U, kSeeds));

TEST_P(Filter, ConvergesAlikeAtAnyLevel) {
  for (const double gain_db : {-40.0, 0.0, 15.0}) {
    const Signal microphone = scaled(with_noise(echo), gain_db);
    const Signal output = filtered(far, microphone);
    EXPECT_GT(erle_db(microphone, output, during(2, 5)), 15.0) << gain_db;
    EXPECT_GT(erle_db(microphone, output, during(10, 16)), 20.0) << gain_db;
  }
}

TEST(ManyTalkers, AreCancelledDeeplyOnAverage) {
  constexpr unsigned kTalkers = 12;
  double sum_db = 0.0;
  for (unsigned seed = 0; seed < kTalkers; ++seed) {
    const Signal far = talker(16.0, kRate, seed);
    const Signal microphone = with_noise(echo_of(far, seed));
    sum_db += erle_db(microphone, filtered(far, microphone), during(8, 16));
  }
  EXPECT_GT(sum_db / kTalkers, 29.0);
}

TEST_P(Filter, IsNotDisturbedByAnOffsetOnEitherSide) {
  const Signal offset(far.size(), 0.02F);
  const Signal microphone = with_noise(echo);
  const double plain_db = removed_db(microphone, during(2, 8));
  const Signal output = mixed(filtered(far, mixed(microphone, offset)), Signal(far.size(), -0.02F));
  EXPECT_GT(erle_db(microphone, output, during(2, 8)), plain_db - 6.0);
  EXPECT_GT(erle_db(microphone, filtered(mixed(far, offset), microphone), during(2, 8)),
            plain_db - 6.0);
}

TEST_P(Filter, WorksAtEveryRate) {
  for (const int rate : {8000, 44100, 96000}) {
    const Signal played = talker(8.0, rate, seed);
    const Signal microphone = with_noise(echo_of(played, seed, {}, rate), kNoiseDb, rate);
    const Signal output = cancel(played, microphone, {{.sample_rate_hz = rate}, kLinear}).output;
    EXPECT_GT(erle_db(microphone, output, {rate, 5.0}), 20.0) << rate;
  }
}

TEST_P(Filter, EveryAlgorithmCancels) {
  const Signal microphone = with_noise(echo);
  for (const Algorithm algorithm : {Algorithm::kMpfkfFull, Algorithm::kPfkf}) {
    const Signal output = cancel(far, microphone, {{.algorithm = algorithm}, kLinear}).output;
    EXPECT_GT(erle_db(microphone, output, during(10, 16)), 20.0);
    EXPECT_NE(output, filtered(far, microphone));
    const Signal voice = near_talker(16, 8, seed);
    const Signal both =
        cancel(far, mixed(microphone, voice), {{.algorithm = algorithm}, kLinear}).output;
    EXPECT_GT(voice_fidelity_db(voice, both, during(8, 16)), 13.0);
  }
}

TEST_P(Filter, DoesNotTakeDoubleTalkForAChangedPath) {
  const Signal voice = gated(near_talker(16, 8, seed), 0, frames(13, kRate));
  const Signal microphone = with_noise(mixed(echo, voice));
  const Signal output = filtered(far, microphone);
  EXPECT_GT(voice_fidelity_db(voice, output, during(8, 13)), 19.0);
  EXPECT_GT(erle_db(microphone, output, during(13.1, 15)), 20.0);
}

TEST_P(Filter, LearnsUnderDoubleTalk) {
  const Signal voice = near_talker(16, 0, seed);
  EXPECT_GT(voice_fidelity_db(voice, filtered(far, with_noise(mixed(echo, voice))), during(8, 16)),
            11.0);
}

TEST_P(Filter, RecoversFromAnotherRoom) {
  const Signal moved = echo_of(far, seed + kSeeds, {.delay_s = 0.033});
  EXPECT_GT(removed_db(with_noise(switched(echo, moved, change)), during(12, 16)), 15.0);
}

TEST_P(Filter, FollowsAChangeOfVolume) {
  for (const double gain_db : {-20.0, 12.0}) {
    EXPECT_GT(removed_db(with_noise(switched(echo, scaled(echo, gain_db), change)), during(12, 16)),
              15.0)
        << gain_db;
  }
}

TEST_P(Filter, FindsAnEchoThatAppearsLater) {
  EXPECT_GT(removed_db(with_noise(gated(echo, frames(8, kRate), echo.size())), during(12, 16)),
            15.0);
}

TEST_P(Filter, RemembersTheRoomThroughSilence) {
  const Signal played = joined(joined(far, Signal(frames(60, kRate))), talker(2, kRate, seed));
  const Signal microphone = with_noise(echo_of(played, seed));
  EXPECT_GT(erle_db(microphone, filtered(played, microphone), during(76, 77)), 25.0);
}

// A loop in software has no noise that would keep the steps small.
TEST_P(Filter, OutlivesAGlitchAfterConvergingWithoutNoise) {
  const Signal played = white_noise(7.0, kRate, seed);
  const Signal heard =
      mixed(gated(played, 0, frames(5, kRate)), gated(played, frames(5.01, kRate), played.size()));
  const Signal microphone = scaled(later(heard, 0.01), -6.0);
  EXPECT_GT(erle_db(microphone, filtered(played, microphone), during(5.1, 5.3)), 45.0);
}

TEST_P(Filter, CancelsMusic) {
  const Signal played = music(16, kRate, seed);
  const Signal microphone = with_noise(echo_of(played, seed));
  EXPECT_GT(erle_db(microphone, filtered(played, microphone), during(8, 16)), 15.0);
}

TEST_P(Filter, NeverMakesTheMicrophoneLouder) {
  const Signal silence(echo.size());
  for (const Signal& after : {silence, with_noise(silence), scaled(echo, -30.0), delayed(echo, 9),
                              scaled(near_talker(16, 0, seed), -20.0)}) {
    const Signal microphone = switched(with_noise(echo), after, change + 37);
    EXPECT_LT(worst_gain_db(microphone, filtered(far, microphone), kRate), 0.5) << level_db(after);
    EXPECT_LT(worst_gain_db(microphone, cleaned(far, microphone), kRate), 0.5);
  }
}

TEST_P(Filter, LeavesAHeadsetAlone) {
  const Signal microphone = with_noise(near_talker(16, 0, seed));
  EXPECT_GT(voice_fidelity_db(microphone, filtered(far, microphone), during(0, 16)), 30.0);
}

TEST_P(Filter, ASmallerTransitionFactorForgets) {
  const Signal played = white_noise(16, kRate, seed);
  const Signal microphone = with_noise(echo_of(played, seed));
  const Controls forgetful{.transition_factor = 0.999, .suppression = Suppression::kOff};
  EXPECT_GT(erle_db(cancel(played, microphone, {.controls = forgetful}).output,
                    filtered(played, microphone), during(10, 16)),
            2.0);
}

TEST_P(Filter, CancelsEveryCrossPath) {
  const Signal right = talker(16, kRate, seed + kSeeds);
  const auto heard = [&](unsigned place) {
    return with_noise(mixed(echo_of(far, seed + place), echo_of(right, seed + place + 10)));
  };
  const Signal microphones = interleaved({heard(0), heard(20)});
  const Signal output = cancel(interleaved({far, right}), microphones,
                               {{.far_channels = 2, .near_channels = 2}, kLinear})
                            .output;
  for (const std::size_t channel : {0, 1}) {
    EXPECT_GT(erle_db(channel_of(microphones, channel, 2), channel_of(output, channel, 2),
                      during(10, 16)),
              20.0);
  }
}

TEST_P(Filter, CancelsMonoThatComesAsStereo) {
  const Signal microphone = with_noise(echo);
  const Signal output =
      cancel(interleaved({far, far}), microphone, {{.far_channels = 2}, kLinear}).output;
  EXPECT_GT(erle_db(microphone, output, during(10, 16)), 27.0);
}

TEST_P(Filter, SaysWhenTheRoomOutlastsIt) {
  EXPECT_FALSE(cancel(far, with_noise(echo)).stats.tail_too_long);
  const Signal hall = with_noise(echo_of(far, seed, {.reverberation_s = 1.2}));
  EXPECT_TRUE(cancel(far, hall, {{.partition_count = 12}}).stats.tail_too_long);
}

}  // namespace
}  // namespace mpfkf::test
