// Scenes for the whole engine, at its defaults, on recorded speech.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "scene.h"
#include "support/sounds.h"
#include "support/voices.h"

namespace mpfkf::test {
namespace {

Signal overdriven(Samples signal) {
  constexpr float kKnee = 0.1F;
  Signal result(signal.size());
  std::ranges::transform(signal, result.begin(),
                         [](float x) { return kKnee * std::tanh(x / kKnee); });
  return result;
}

Signal clipping(Signal signal) {
  std::ranges::for_each(signal, [](float& x) { x = std::clamp(x, -1.0F, 1.0F); });
  return signal;
}

// Harmonics of a pitch, in Hz, at a loudness, both given for each moment.
template <typename Pitch, typename Loudness>
Signal harmonics(double seconds, Pitch pitch_hz, Loudness loudness) {
  Signal result(frames(seconds, kRate));
  double phase = 0.0;
  for (std::size_t n = 0; n < result.size(); ++n) {
    const double time_s = static_cast<double>(n) / kRate;
    phase += 2 * std::numbers::pi * pitch_hz(time_s) / kRate;
    for (int k = 1; k <= 12; ++k) {
      result[n] += static_cast<float>(loudness(time_s) * std::sin(k * phase) / k);
    }
  }
  return at_level(result, kSpeechLevelDb + Room().gain_db);
}

class Suppressor : public Scene {
 protected:
  double removed_db(Samples echo_alone, const During& part) const {
    const Signal microphone = with_noise(echo_alone);
    return erle_db(microphone, cleaned(far, microphone), part);
  }

  double kept_db(Samples sound, const During& part) const {
    return voice_fidelity_db(sound, cleaned(far, with_noise(mixed(echo, sound))), part);
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Suppressor, testing::Range(0U, kSeeds));

TEST_P(Suppressor, CoversTheFirstWordAtAnyDelay) {
  for (const double delay_s : {0.01, 0.4, 1.2}) {
    EXPECT_GT(removed_db(heard(far, delay_s), during(0, delay_s + 1.0)), 25.0) << delay_s;
  }
}

TEST_P(Suppressor, TakesNoEchoForBackgroundWhenAMuteEndsInMidWord) {
  for (const double start_s : {0.3, 0.5, 0.7, 0.9}) {
    const Signal microphone = between(with_noise(echo), start_s, kSeconds);
    EXPECT_GT(erle_db(microphone, cleaned(far, microphone), during(start_s, start_s + 1.0)), 25.0)
        << start_s;
  }
}

TEST_P(Suppressor, CoversTheTimeAfterAChange) {
  const Signal moved = switched(echo, heard_elsewhere(far), at(10));
  EXPECT_GT(removed_db(moved, during(10, 11)), 15.0);
  EXPECT_GT(removed_db(moved, during(10.7, 14)), 30.0);
}

TEST_P(Suppressor, RemovesWhatNoLinearFilterCan) {
  EXPECT_GT(removed_db(clipping(scaled(echo, 24.0)), during(8, 16)), 30.0);
  EXPECT_GT(removed_db(heard(overdriven(far)), during(8, 16)), 28.0);
  EXPECT_GT(removed_db(echo_of(far, seed, {.reverberation_s = 1.2}), during(8, 16)), 28.0);
}

TEST_P(Suppressor, KeepsAVoiceWhileTheEchoClipsTheMicrophone) {
  const Signal talk = scaled(between(voice, 8, 16), 15.0);
  const Signal clipped = clipping(with_noise(mixed(scaled(echo, 25.0), talk)));
  EXPECT_GT(voice_fidelity_db(talk, filtered(far, clipped), during(8, 16)), 9.0);
  EXPECT_GT(voice_fidelity_db(talk, cleaned(far, clipped), during(8, 16)), 8.0);
}

TEST_P(Suppressor, KeepsTheVoiceInDoubleTalk) {
  EXPECT_GT(kept_db(between(without_rumble(voice), 8, 16), during(8, 16)), 22.0);
}

TEST_P(Suppressor, KeepsAVoiceThatWasThereFromTheStart) {
  EXPECT_GT(kept_db(voice, during(0, 2)), 5.0);
  EXPECT_GT(kept_db(voice, during(6, 16)), 17.0);
}

TEST_P(Suppressor, KeepsAVoiceFarBelowTheEcho) {
  EXPECT_GT(kept_db(scaled(between(voice, 8, 16), -15.0), during(8, 16)), 12.0);
}

TEST_P(Suppressor, KeepsMusicSingingAndLaughter) {
  const auto turn = [](double time_s, double hz) {
    return std::sin(2 * std::numbers::pi * hz * time_s);
  };
  const Signal singing = harmonics(
      kSeconds,
      [&](double t) {
        return 220.0 * std::exp2((static_cast<int>(t) * 5 % 8 + 0.3 * turn(t, 5.5)) / 12);
      },
      [](double) { return 1.0; });
  const Signal laughter = harmonics(
      kSeconds,
      [](double t) { return 380.0 - 90.0 * std::fmod(t, 1.6) - 200.0 * std::fmod(t, 0.2); },
      [&](double t) { return std::max(0.0, turn(t, 5.0)) * (1.6 - std::fmod(t, 1.6)); });
  for (const Signal& sound :
       {scaled(music(kSeconds, kRate, seed), Room().gain_db), singing, laughter}) {
    EXPECT_GT(kept_db(between(sound, 8, 16), during(8, 16)), 15.0);
  }
}

TEST_P(Suppressor, KeepsDigitsBeepsAndWhistles) {
  const Signal digits = scaled(dialling(kSeconds, kRate, seed), Room().gain_db - 3.0);
  for (const Signal& sound :
       {digits, scaled(beeps(2700.0, 0.1, 0.4), -12.0), scaled(beeps(1150.0, 0.8, 1.3), -12.0)}) {
    EXPECT_GT(kept_db(between(sound, 8, 16), during(8, 16)), 15.0);
  }
}

// A small loudspeaker plays the bass's harmonics in its place, and no pause shows the room's noise.
TEST_P(Suppressor, TakesNoLeftoverOfEndlessMusicForBackground) {
  const Signal bass = tone(kSeconds, kRate, 70.0 + 10 * seed, -26.0);
  const Signal played = mixed(music(kSeconds, kRate, seed), bass);
  const Signal microphone = with_noise(heard(overdriven(scaled(played, 6.0))));
  const Signal output = cleaned(played, microphone);
  // The median second, since a new chord's distortion may pass for a moment.
  EXPECT_GT(median_erle_db(microphone, output, kRate, 4, 15), 25.0);
}

TEST_P(Suppressor, RemovesAnInvertedEchoOnAnOffsetAsDeeplyAsAnyOther) {
  Signal inverted = echo;
  std::ranges::for_each(inverted, [](float& x) { x = -x; });
  const Signal microphone = with_noise(inverted);
  const Signal output = cleaned(far, mixed(microphone, Signal(far.size(), 0.05F)));
  EXPECT_GT(erle_db(microphone, mixed(output, Signal(far.size(), -0.05F)), during(4, 16)), 40.0);
}

// An echo that is removed leaves behind what was taken for the microphone's DC.
TEST_P(Suppressor, TakesNoEchoThatEndsDigitalSilenceForAnOffset) {
  constexpr int kStarts = 20;
  double mean_offset = 0.0;
  for (int start = 0; start < kStarts; ++start) {
    const Samples words = excerpt(far, during(1.0 + 0.1 * start, 1.5 + 0.1 * start));
    const Signal output = cleaned(joined(Signal(frames(0.5, kRate)), words),
                                  joined(Signal(frames(0.6, kRate)), echo_of(words, seed)));
    const Samples first = excerpt(output, during(0.6, 0.632));
    mean_offset += std::abs(std::reduce(first.begin(), first.end())) / first.size() / kStarts;
  }
  EXPECT_LT(mean_offset, 2e-4);
}

TEST_P(Suppressor, StandsDownOnAHeadset) {
  const Signal microphone = with_noise(voice);
  const Signal output = cleaned(far, microphone);
  EXPECT_GT(voice_fidelity_db(microphone, output, during(0, 2)), 10.0);
  EXPECT_TRUE(
      std::ranges::equal(excerpt(output, during(4, 16)), excerpt(microphone, during(4, 16))));
}

TEST_P(Suppressor, KnowsAHeadsetOnceTheEchoOfOneSentenceIsOverdue) {
  const Signal greeting = mixed(between(far, 0, 1), between(far, 3, 16));
  for (const double start_s : {2.95, 3.0, 3.05, 3.1, 3.2}) {
    const Signal answer = between(voice, start_s, 16);
    EXPECT_GT(intact(answer, cleaned(greeting, with_noise(answer)), during(start_s, 3.6)), 0.99)
        << start_s;
  }
}

TEST_P(Suppressor, TakesNoLateEchoOfAShortGreetingForAHeadset) {
  const Signal greeting = mixed(between(far, 0, 0.7), between(far, 3, 16));
  const Signal microphone = with_noise(heard(greeting, 1.4));
  EXPECT_GT(erle_db(microphone, cleaned(greeting, microphone), during(4.4, 6)), 25.0);
}

TEST_P(Suppressor, IsTransparentOnceTheFarEndIsSilent) {
  const Signal played = between(far, 0, 8);
  const Signal microphone = with_noise(mixed(heard(played), between(voice, 8, 16)));
  EXPECT_TRUE(std::ranges::equal(excerpt(cleaned(played, microphone), during(8.5, 16)),
                                 excerpt(microphone, during(8.5, 16))));
}

TEST_P(Suppressor, HoldsTheBackgroundLevel) {
  constexpr double kBackgroundDb = -60.0;
  const Signal played = later(far, 0.3);
  const Signal output = cleaned(played, with_noise(heard(played), kBackgroundDb));
  for (int quarter = 16; quarter < 64; ++quarter) {
    EXPECT_NEAR(level_db(output, during(0.25 * quarter, 0.25 * (quarter + 1))), kBackgroundDb, 3.0)
        << 0.25 * quarter;
  }
}

TEST_P(Suppressor, HoldsItAfterZerosAtTheStartAndAfterAMute) {
  constexpr double kBackgroundDb = -55.0;
  const Signal played = later(far, 0.6);
  const Signal open = with_noise(heard(played), kBackgroundDb);
  for (const double zeros_s : {0.02, 0.5}) {
    const Signal output = cleaned(played, mixed(between(open, zeros_s, 8), between(open, 10, 16)));
    for (const double from_s : {2.0, 3.0, 4.0, 6.0, 11.0, 12.0, 14.0}) {
      EXPECT_NEAR(level_db(output, during(from_s, from_s + 0.5)), kBackgroundDb, 3.0) << from_s;
    }
  }
}

TEST_P(Suppressor, CatchesAHeadsetThatIsUnplugged) {
  const Signal unplugged = between(echo, 8, 16);
  EXPECT_GT(removed_db(unplugged, during(8, 9)), 6.0);
  EXPECT_GT(removed_db(unplugged, during(8.5, 12)), 30.0);
}

TEST_P(Suppressor, LeavesTheSilenceBeforeAnEchoSilent) {
  const Signal played = delayed(far, kRate);
  EXPECT_LT(level_db(cleaned(played, heard(played, 0.0)), during(0, 1)), -150.0);
}

TEST_P(Suppressor, MakesTheStartOfAMuteNoLouder) {
  // Comfort noise matters where the background is nearly as loud as the echo.
  const Signal open = with_noise(echo, level_db(echo) - 6.0);
  for (const double start_s : {2.0, 3.0, 4.0, 5.0, 6.0, 7.0}) {
    Signal microphone = between(open, 0, start_s + 0.002);
    microphone.resize(at(start_s + 0.1));
    const During part = during(start_s, start_s + 0.1);
    EXPECT_LT(level_db(cleaned(far, microphone), part), level_db(microphone, part) + 0.01);
  }
}

TEST_P(Suppressor, IsNotDisturbedByAnOffset) {
  const Signal microphone = with_noise(heard(overdriven(far)));
  // The offset itself stays in the output, as any background does. A high-pass at 25 Hz takes it
  // out.
  const auto audible = [&](Samples input) {
    Signal output = cleaned(far, input);
    float offset = 0.0F;
    for (float& sample : output) {
      offset += 0.01F * (sample - offset);
      sample -= offset;
    }
    return output;
  };
  const Signal plain = audible(microphone);
  const Signal shifted = audible(mixed(microphone, Signal(far.size(), 0.05F)));
  // By the median, since the last bit decides in which second a burst of distortion gets through.
  EXPECT_GT(median_erle_db(microphone, shifted, kRate, 2, 16),
            std::max(30.0, median_erle_db(microphone, plain, kRate, 2, 16) - 1.0));
}

TEST_P(Suppressor, RecoversFromSamplesThatAreNoAudio) {
  Signal bad_far = far;
  const Signal microphone = with_noise(mixed(heard(overdriven(far)), between(voice, 12, 16)));
  Signal bad_microphone = microphone;
  std::fill_n(&bad_far[at(4)], 300, std::nanf(""));
  std::fill_n(&bad_microphone[at(5)], 300, std::nanf(""));
  std::fill_n(&bad_microphone[at(5.5)], 300, 1e30F);
  const Signal output = cleaned(bad_far, bad_microphone);
  EXPECT_GT(erle_db(microphone, output, during(8, 12)), 25.0);
  EXPECT_GT(voice_fidelity_db(voice, output, during(12, 16)), 6.0);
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

// The same samples at another rate are other talkers, slower and deeper or faster and higher.
TEST_P(Suppressor, WorksAtEveryBlockLengthAndRate) {
  const Signal talk = between(voice, 11, 16);
  const Signal microphone =
      with_noise(mixed(heard(overdriven(scaled(far, -6.0))), scaled(talk, -6.0)));
  for (const Config& config : {Config{.partition_count = 128, .block_length = 32},
                               Config{.partition_count = 26, .block_length = 160},
                               Config{.partition_count = 16, .block_length = 251},
                               Config{.partition_count = 4, .block_length = 1024},
                               Config{.sample_rate_hz = 13000}, Config{.sample_rate_hz = 22050}}) {
    const Signal output = cancel(far, microphone, {config}).output;
    EXPECT_GT(erle_db(microphone, output, during(5, 10.9)), 28.0) << config.block_length;
    EXPECT_GT(voice_fidelity_db(scaled(talk, -6.0), output, during(11, 16)), 10.0)
        << config.sample_rate_hz << " Hz, " << config.block_length;
  }
}

TEST_P(Suppressor, TreatsEachMicrophoneByItself) {
  const Signal talk = between(voice, 8, 16);
  const Signal played = overdriven(scaled(far, -6.0));
  const Signal quiet = with_noise(heard_elsewhere(played));
  const Signal output = cancel(far, interleaved({with_noise(mixed(heard(played), talk)), quiet}),
                               {{.near_channels = 2}})
                            .output;
  EXPECT_GT(voice_fidelity_db(talk, channel_of(output, 0, 2), during(8, 16)), 15.0);
  EXPECT_GT(erle_db(quiet, channel_of(output, 1, 2), during(8, 16)), 24.0);
}

TEST_P(Suppressor, EachLevelTakesMoreThanTheOneBefore) {
  // The levels differ where the network is unsure: for a faint voice under much distortion.
  const Signal talk = scaled(between(voice, 8, 16), -12.0);
  const Signal microphone = with_noise(mixed(heard(overdriven(scaled(far, 6.0))), talk));
  Signal before = filtered(far, microphone);
  for (const Suppression level : {Suppression::kLow, Suppression::kModerate, Suppression::kHigh}) {
    const Signal output = cancel(far, microphone, {.controls = {.suppression = level}}).output;
    EXPECT_GT(erle_db(before, output, during(8, 16)), 1.0);
    before = output;
  }
}

}  // namespace
}  // namespace mpfkf::test
