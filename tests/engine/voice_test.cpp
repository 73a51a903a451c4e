// Stats::near_active. These tests print the figures that docs/suppressor.md gives.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <vector>

#include "call.h"
#include "support/sounds.h"
#include "support/speech.h"
#include "support/voices.h"

namespace mpfkf::test {
namespace {

// The times at which it changes, starting with a start.
std::vector<double> changes(Samples far, Samples microphone, const Controls& controls = {}) {
  std::vector<double> times_s;
  cancel(far, microphone,
         {.controls = controls, .each_block = [&](EchoCanceller& canceller, double time_s) {
            if (canceller.stats().near_active != (times_s.size() % 2 == 1)) {
              times_s.push_back(time_s);
            }
          }});
  return times_s;
}

Speaker speaker(unsigned index) {
  return index % 2 == 0 ? Speaker::kReader : Speaker::kOthers;
}

// From a booth to a hall.
Room room_of(unsigned index) {
  return {.reverberation_s = 0.15 + 0.15 * (index % 5), .delay_s = 0.02 + 0.03 * index};
}

// A second of speech, from the first 20 ms of it that are near its level.
Signal words(unsigned index, double skip_s) {
  while (level_db(speech(speaker(index), 0.02, skip_s)) < kSpeechLevelDb - 6.0) {
    skip_s += 0.02;
  }
  return speech(speaker(index), 1.0, skip_s);
}

TEST(NearActive, ReportsABargeIn10DbUnderTheEchoWithin300Ms) {
  constexpr unsigned kCalls = 20;
  const std::vector<double> starts_s{4.0, 7.0, 10.0, 13.0, 16.0};
  std::size_t in_time = 0;
  for (unsigned call = 0; call < kCalls; ++call) {
    const Signal far = speech(speaker(call), 18.0, call);
    const Signal echo = echo_of(far, call, room_of(call % 10));
    Signal microphone = with_noise(echo);
    for (const double start_s : starts_s) {
      const Signal talk = at_level(words(call + 1, start_s + 0.7 * call), level_db(echo) - 10.0);
      microphone = mixed(microphone, joined(Signal(frames(start_s, kRate)), talk));
    }
    const std::vector<double> times_s = changes(far, microphone);
    for (std::size_t i = 0; i < times_s.size(); i += 2) {
      in_time += std::ranges::count_if(starts_s, [&](double start_s) {
        return times_s[i] >= start_s && times_s[i] <= start_s + 0.3;
      });
    }
  }
  std::cout << in_time << " of " << kCalls * starts_s.size() << " barge-ins in time\n";
  EXPECT_GE(100 * in_time, 95 * starts_s.size() * kCalls);
}

TEST(NearActive, StartsAtMostOnceInFiveMinutesOfEcho) {
  std::size_t starts = 0;
  for (unsigned call = 0; call < 10; ++call) {
    const Signal far = speech(speaker(call), 30.0, 2.0 * call);
    starts += (changes(far, with_noise(echo_of(far, call, room_of(call)))).size() + 1) / 2;
  }
  std::cout << starts << " false starts\n";
  EXPECT_LE(starts, 1U);
}

TEST(NearActive, StartsAtMostOnceInFiveMinutesOfTypingOverAPrompt) {
  std::size_t starts = 0;
  for (unsigned call = 0; call < 10; ++call) {
    const Signal far = speech(speaker(call), 30.0, 2.0 * call);
    const Signal keys = scaled(typing(30.0, kRate, call), 6.0 - 2.0 * call);
    starts +=
        (changes(far, with_noise(mixed(echo_of(far, call, room_of(call)), keys))).size() + 1) / 2;
  }
  std::cout << starts << " false starts in typing\n";
  EXPECT_LE(starts, 1U);
}

TEST(NearActive, StartsNoMoreOftenWithNoiseSuppression) {
  for (unsigned call = 0; call < 4; ++call) {
    const Signal far = gated(speech(speaker(call), 16.0, 2.0 * call), 0, frames(6.0, kRate));
    const Signal room = mixed(scaled(typing(16.0, kRate, call), -6.0),
                              scaled(fan(16.0, kRate, call), -10.0 - 8.0 * call));
    const Signal microphone = mixed(echo_of(far, call, room_of(call)), room);
    EXPECT_LE(changes(far, microphone, {.noise_suppression = true}).size(),
              changes(far, microphone).size());
  }
}

// Rustling paper is much like a whisper, and gain control must not raise a room for it.
TEST(VoiceProbability, IsNoHigherWithNoiseSuppression) {
  const Signal rustle = with_noise(at_speed(whispered(speech(Speaker::kOthers, 8.0)), 1.6));
  const auto mean_with = [&](const Controls& controls) {
    double sum = 0.0;
    cancel({}, rustle, {.controls = controls, .each_block = [&](EchoCanceller& canceller, double) {
                          sum += canceller.stats().voice_probability;
                        }});
    return sum * 0.008 / 8.0;
  };
  EXPECT_LT(mean_with({.noise_suppression = true}), mean_with({}) + 0.01);
}

TEST(VoiceProbability, IsHighInTalkAndLowInEcho) {
  const Signal far = speech(Speaker::kReader, 10.0);
  const Signal talk = joined(Signal(frames(6.0, kRate)), speech(Speaker::kOthers, 4.0));
  std::array<double, 2> means{};
  cancel(far, with_noise(mixed(echo_of(far, 0), talk)),
         {.each_block = [&](EchoCanceller& canceller, double time_s) {
           const double probability = canceller.stats().voice_probability;
           ASSERT_TRUE(probability >= 0.0 && probability <= 1.0);
           means[time_s < 6.0 ? 0 : 1] += time_s < 2.0 ? 0.0 : probability * 0.008 / 4.0;
         }});
  EXPECT_LT(means[0], 0.1);
  EXPECT_GT(means[1], 0.7);
}

TEST(NearActive, TakesNeitherDigitalSilenceNorANoiselessEchoForAVoice) {
  const Signal far = joined(joined(Signal(kRate), speech(Speaker::kReader, 4.0)), Signal(kRate));
  EXPECT_TRUE(changes(far, scaled(later(far, 0.07), -1.0)).empty());
}

TEST(NearActive, FollowsATalkerWithoutAFarEndAndWithoutSuppression) {
  const Signal microphone =
      with_noise(joined(joined(Signal(kRate), words(0, 1.0)), Signal(frames(2, kRate))));
  for (const Controls& controls :
       {Controls{}, Controls{.suppression = Suppression::kOff, .voice_detection = true}}) {
    const std::vector<double> times_s = changes({}, microphone, controls);
    ASSERT_EQ(times_s.size(), 2U);
    EXPECT_NEAR(times_s[0], 1.15, 0.15);
    EXPECT_NEAR(times_s[1], 2.7, 0.4);
  }
  EXPECT_TRUE(changes({}, microphone, kLinear).empty());
}

}  // namespace
}  // namespace mpfkf::test
