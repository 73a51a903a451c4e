// Noise suppression, gain control and the high-pass filter.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "scene.h"
#include "support/sounds.h"

namespace mpfkf::test {
namespace {

constexpr Controls kDenoising{.noise_suppression = true};
constexpr Controls kWholeChain{
    .noise_suppression = true, .gain_control = true, .high_pass_filter = true};

float peak_of(Samples samples) {
  return std::fabs(std::ranges::max(samples, {}, [](float x) { return std::fabs(x); }));
}

class Chain : public Scene {
 protected:
  static Signal alone(Samples microphone, const Controls& controls, int rate_hz = kRate) {
    return cancel({}, microphone, {.config = {.sample_rate_hz = rate_hz}, .controls = controls})
        .output;
  }

  /// 6 dB under the voice.
  const Signal noise = at_level(fan(kSeconds, kRate, seed), level_db(voice) - 6.0);
};
INSTANTIATE_TEST_SUITE_P(Seeds, Chain, testing::Range(0U, 2U));

TEST_P(Chain, AFanIsRemovedFromTheFirstSecondAtEveryRate) {
  for (const int rate_hz : {8000, 16000, 32000, 44100, 48000, 96000}) {
    const Signal hum = fan(3.0, rate_hz, seed);
    const Signal output = alone(hum, kDenoising, rate_hz);
    EXPECT_GT(erle_db(hum, output, {rate_hz, 0.0, 1.0}), 12.0) << rate_hz;
    EXPECT_GT(erle_db(hum, output, {rate_hz, 1.0}), 20.0) << rate_hz;
  }
}

TEST_P(Chain, TypingIsRemoved) {
  const Signal keys = with_noise(typing(kSeconds, kRate, seed));
  EXPECT_GT(erle_db(keys, alone(keys, kDenoising), during(1, 16)), 15.0);
}

TEST_P(Chain, AVoiceInNoiseComesOutCleanerWithOrWithoutAnEcho) {
  const Signal microphone = mixed(voice, white_noise(kSeconds, kRate, seed, level_db(voice)));
  const double before = voice_fidelity_db(voice, microphone, during(4, 16));
  for (const Suppression suppression : {Suppression::kModerate, Suppression::kOff}) {
    const Controls controls{.suppression = suppression, .noise_suppression = true};
    EXPECT_GT(voice_fidelity_db(voice, alone(microphone, controls), during(4, 16)), before + 9.0);
    const Signal output = cancel(far, mixed(microphone, echo), {.controls = controls}).output;
    EXPECT_GT(voice_fidelity_db(voice, output, during(4, 16)), before + 5.0);
  }
}

// A fan shares the voice's bins, so even a Wiener filter that is told its spectrum gains only 4.3
// dB with the deep voice of seed 1.
TEST_P(Chain, AVoiceInAFanComesOutCleaner) {
  const Signal microphone = mixed(voice, noise);
  EXPECT_GT(voice_fidelity_db(voice, alone(microphone, kDenoising), during(4, 16)),
            voice_fidelity_db(voice, microphone, during(4, 16)) + 2.5);
}

TEST_P(Chain, ACleanVoiceStaysAsItIs) {
  const Signal clean = talker(8.0, kRate, seed);
  // The first syllable of a synthetic voice can pass for a machine.
  EXPECT_GT(voice_fidelity_db(clean, alone(clean, kDenoising), during(1, 8)), 28.0);
  EXPECT_GT(voice_fidelity_db(voice, alone(voice, kDenoising), during(0, 16)), 25.0);
}

TEST_P(Chain, EachLevelRemovesMoreNoise) {
  double last_db = 6.0;
  for (const NoiseSuppression level : {NoiseSuppression::kLow, NoiseSuppression::kModerate,
                                       NoiseSuppression::kHigh, NoiseSuppression::kVeryHigh}) {
    const Signal output =
        alone(noise, {.noise_suppression = true, .noise_suppression_level = level});
    const double removed_db = erle_db(noise, output, during(2, 16));
    EXPECT_GT(removed_db, last_db + 3.0);
    last_db = removed_db;
  }
}

TEST_P(Chain, ComfortNoiseGoesDownWithTheNoise) {
  const Signal output = cancel(far, mixed(echo, noise), {.controls = kDenoising}).output;
  EXPECT_GT(erle_db(noise, output, during(4, 16)), 18.0);
}

TEST_P(Chain, TheNoiseLevelIsThatBeforeSuppression) {
  for (const double level : {-70.0, -40.0}) {
    const Signal microphone =
        mixed(between(scaled(voice, 6.0), 3, 12), white_noise(kSeconds, kRate, seed, level));
    EXPECT_NEAR(cancel({}, microphone, {.controls = kDenoising}).stats.noise_level_db, level, 3.0);
  }
}

TEST_P(Chain, QuietAndLoudTalkersEndAtOneLevelAndNothingClips) {
  for (const Controls& controls :
       {kWholeChain, Controls{.suppression = Suppression::kOff, .gain_control = true}}) {
    std::array<double, 2> levels{};
    for (const std::size_t loud : {0, 1}) {
      const Signal output = alone(with_noise(at_level(voice, loud ? -15.0 : -45.0)), controls);
      levels[loud] = level_db(output, during(5, 16));
      EXPECT_NEAR(levels[loud], -20.0, 4.0);
      EXPECT_LT(peak_of(output), 0.99F);
    }
    EXPECT_NEAR(levels[0], levels[1], 2.0);
  }
}

TEST_P(Chain, TheTargetMovesTheLevelAndTheGainIsReported) {
  const Result usual = cancel({}, voice, {.controls = {.gain_control = true}});
  const Result low = cancel({}, voice, {.controls = {.gain_control = true, .target_level_db = 15}});
  EXPECT_NEAR(erle_db(usual.output, low.output, during(5, 16)), 12.0, 0.5);
  EXPECT_NEAR(usual.stats.gain_db, -erle_db(voice, usual.output, during(14, 16)), 2.5);
}

TEST_P(Chain, AShoutAfterAWhisperIsLimited) {
  const Signal microphone = switched(at_level(voice, -50.0), at_level(voice, -12.0), at(8.0));
  for (const int target_db : {0, 3}) {
    EXPECT_LT(peak_of(alone(microphone, {.gain_control = true, .target_level_db = target_db})),
              0.99F);
  }
}

TEST_P(Chain, GainControlSoonRaisesATalkerWhoBeginsAtOnceInNoise) {
  const Signal microphone = mixed(at_level(speech(Speaker::kReader, 5.0, 3.0 * seed), -40.0),
                                  at_level(fan(5.0, kRate, seed), -55.0));
  const Signal output = alone(microphone, {.noise_suppression = true, .gain_control = true});
  EXPECT_NEAR(level_db(output, during(3, 5)) - level_db(microphone, during(3, 5)), 20.0, 4.0);
}

TEST_P(Chain, NeitherAShoutNorASlammedDoorDucksTheSentencesAfterIt) {
  const Signal calm = with_noise(scaled(voice, -6.0));
  const Signal usual = alone(calm, kWholeChain);
  for (const Signal& loud : {between(scaled(voice, 16.0), 8, 9),
                             between(white_noise(kSeconds, kRate, seed, -12.0), 8.7, 9)}) {
    EXPECT_NEAR(erle_db(usual, alone(mixed(calm, loud), kWholeChain), during(9.5, 11.5)), 0.0, 2.5);
  }
}

TEST_P(Chain, ATalkerWhoLeansBackIsFollowed) {
  const Signal leaning = switched(voice, scaled(heard_elsewhere(voice, 0.0), -6.0), at(7));
  EXPECT_NEAR(erle_db(alone(with_noise(voice), kWholeChain),
                      alone(with_noise(leaning), kWholeChain), during(11, 16)),
              0.0, 3.0);
}

TEST_P(Chain, ATelevisionNextDoorIsNotRaisedWhenTheUserFallsSilent) {
  const Signal television = at_level(heard_elsewhere(far), level_db(voice) - 25.0);
  const Signal microphone = mixed(between(voice, 0, 6), television);
  const auto gain_db = [&](double after_s) {
    return cancel({}, Samples(microphone).first(at(after_s)), {.controls = kWholeChain})
        .stats.gain_db;
  };
  EXPECT_NEAR(gain_db(16.0), gain_db(6.0), 1.5);
}

TEST_P(Chain, ARoomInWhichNobodyTalksIsNotRaised) {
  Signal crowd;
  for (unsigned person = 0; person < 12; ++person) {
    const Signal words = speech(person % 2 == 0 ? Speaker::kReader : Speaker::kOthers, kSeconds,
                                1.5 * person + seed);
    crowd = mixed(crowd, echo_of(words, person, {.reverberation_s = 0.5}));
  }
  for (const Signal& room : {crowd, noise, typing(kSeconds, kRate, seed)}) {
    EXPECT_EQ(cancel({}, at_level(room, -46.0), {.controls = kWholeChain}).stats.gain_db, 0.0);
  }
}

TEST_P(Chain, TheGainRestsOnEchoAndNoise) {
  const Signal microphone = mixed(
      mixed(between(at_level(voice, -45.0), 0, 8), between(echo, 8.5, 16)), at_level(noise, -62.0));
  double learnt_db = 0.0;
  const Result result =
      cancel(between(far, 8.45, 16), microphone,
             {.controls = kWholeChain, .each_block = [&](EchoCanceller& canceller, double time_s) {
                learnt_db = time_s < 8.3 ? canceller.stats().gain_db : learnt_db;
              }});
  EXPECT_NEAR(result.stats.gain_db, learnt_db, 1.5);
  EXPECT_LT(level_db(result.output, during(10, 16)), level_db(result.output, during(5, 8)) - 30.0);
}

TEST_P(Chain, ChannelsShareOneGain) {
  const Signal quiet = scaled(voice, -10.0);
  const Signal output = cancel({}, interleaved({Signal(voice.size()), quiet, scaled(quiet, -9.0)}),
                               {.config = {.near_channels = 3}, .controls = {.gain_control = true}})
                            .output;
  EXPECT_NEAR(level_db(channel_of(output, 1, 3), during(5, 16)), -20.0, 4.0);
  EXPECT_NEAR(erle_db(channel_of(output, 1, 3), channel_of(output, 2, 3), during(5, 16)), 9.0,
              0.01);
}

// Any step shows above 5 kHz, where the input has nothing.
TEST_P(Chain, SwitchingMakesNoClickAndEndsBitForBit) {
  const auto treble = [](Samples samples) {
    Signal result(samples.begin(), samples.end());
    for (int order = 0; order < 8; ++order) {
      result = convolved(result, std::array{0.5F, -0.5F});
    }
    return result;
  };
  Signal microphone = mixed(scaled(voice, -6.0), tone(kSeconds, kRate, 60.0, -40.0));
  for (int order = 0; order < 40; ++order) {
    microphone = convolved(microphone, std::array{0.5F, 0.5F});
  }
  const Signal output =
      cancel({}, microphone,
             {.each_block =
                  [](EchoCanceller& canceller, double time_s) {
                    const auto on = [=](double period_s) {
                      return time_s < 13.0 && std::fmod(time_s, period_s) > period_s / 3;
                    };
                    canceller.set_controls({.noise_suppression = on(1.3),
                                            .gain_control = on(3.1),
                                            .high_pass_filter = on(0.7)});
                  }})
          .output;
  EXPECT_LT(peak_of(excerpt(treble(output), during(0.1, 15))),
            std::max(1e-4F, 10.0F * peak_of(excerpt(treble(microphone), during(0.1, 15)))));
  EXPECT_TRUE(
      std::ranges::equal(excerpt(output, during(14, 16)), excerpt(microphone, during(14, 16))));
}

TEST(WholeChain, AddsNoLatency) {
  EXPECT_EQ(EchoCanceller({}, kWholeChain).latency_frames(), 256U);
  const Controls high_pass{.suppression = Suppression::kOff, .high_pass_filter = true};
  EXPECT_EQ(EchoCanceller({}, high_pass).latency_frames(), 128U);
}

TEST(HighPassFilter, TakesOffRumbleAndLeavesTheVoice) {
  for (const int rate_hz : {8000, 16000, 48000, 96000}) {
    const auto loss_db = [=](double frequency_hz) {
      const Signal input = tone(1.0, rate_hz, frequency_hz, -20.0);
      const Options options{.config = {.sample_rate_hz = rate_hz},
                            .controls = {.high_pass_filter = true}};
      return erle_db(input, cancel({}, input, options).output, {rate_hz, 0.5});
    };
    EXPECT_NEAR(loss_db(30.0), 17.1, 0.2);
    EXPECT_NEAR(loss_db(200.0), 0.11, 0.02);
  }
}

}  // namespace
}  // namespace mpfkf::test
