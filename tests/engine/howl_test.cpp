// Loops that no reference shows.

#include <array>
#include <cmath>
#include <random>

#include "delay/loop_finder.h"
#include "scene.h"
#include "support/sounds.h"
#include "suppress/howl_suppressor.h"

namespace mpfkf::test {
namespace {

class Howl : public Scene {};
INSTANTIATE_TEST_SUITE_P(Seeds, Howl, testing::Range(0U, 5U));

// Each plays what the other has sent 0.12 s before. So a microphone hears its own output from the
// other's loudspeaker, at a gain above 1 on some frequencies.
TEST_P(Howl, OfTwoDevicesInOneRoomIsHeldDown) {
  constexpr std::size_t kLength = 128;
  const auto path = [&](unsigned from, unsigned to) {
    return room(kRate, 4 * seed + 2 * from + to,
                {.reverberation_s = 0.12 + 0.05 * seed,
                 .delay_s = 0.02,
                 .direct_to_reverberant_db = 3.0 - 2.0 * seed,
                 .gain_db = from == to ? 1.0 : -4.0});
  };
  const std::array<std::array<Signal, 2>, 2> paths{
      {{path(0, 0), path(0, 1)}, {path(1, 0), path(1, 1)}}};
  std::array devices{EchoCanceller({}), EchoCanceller({})};
  std::array microphones{joined(with_noise(voice), Signal(at(1))),
                         joined(with_noise(scaled(later(voice, 0.004), -6.0)), Signal(at(1)))};
  std::array<Signal, 2> outputs;
  Signal block(kLength);
  for (std::size_t n = 0; n + kLength <= voice.size(); n += kLength) {
    for (std::size_t sender = 0; sender < 2; ++sender) {
      if (devices[sender].process(Samples(microphones[sender]).subspan(n, kLength), block) ==
          EchoCanceller::Output::kPending) {
        continue;
      }
      const std::size_t played = outputs[sender].size() + at(0.12);
      outputs[sender].insert(outputs[sender].end(), block.begin(), block.end());
      std::ranges::for_each(block, [](float& x) { x = std::clamp(x, -1.0F, 1.0F); });
      devices[1 - sender].write_reference(static_cast<std::int64_t>(played), block);
      for (std::size_t to = 0; to < 2; ++to) {
        const Signal& taps = paths[1 - sender][to];
        for (std::size_t i = 0; i < kLength; ++i) {
          float* heard = &microphones[to][played + i];
          std::transform(taps.begin(), taps.end(), heard, heard,
                         [x = block[i]](float tap, float sum) { return sum + tap * x; });
        }
      }
    }
  }
  for (int second = 2; second < 14; second += 2) {
    const During part = during(second, second + 2);
    EXPECT_LT(level_db(outputs[0], part), level_db(voice, part) + 3.0) << second;
  }
  EXPECT_GT(voice_fidelity_db(voice, outputs[0], during(4, 15)), 5.0);
}

// With seed 1, a vowel in the thirteenth second grows for three windows.
TEST_P(Howl, IsNotHeardInAVoiceInAReverberantRoom) {
  const Signal microphone = with_noise(echo_of(
      voice, seed, {.reverberation_s = 0.4, .delay_s = 0.002, .direct_to_reverberant_db = -3.0}));
  const Signal output = cleaned(white_noise(kSeconds, kRate, 3, -60.0), microphone);
  EXPECT_GT(voice_fidelity_db(microphone, output, during(3, 16)), 25.0);
}

TEST_P(Howl, IsNotHeardInASteadyToneOrInMusic) {
  const Signal hiss = white_noise(kSeconds, kRate, 3, -60.0);
  for (const Signal& sound :
       {between(beeps(1000.0, 5.0, 6.0), 6, 16), between(music(kSeconds, kRate, seed), 5, 16)}) {
    const Signal output = cleaned(hiss, with_noise(sound));
    for (int second = 7; second < 11; ++second) {
      EXPECT_LT(erle_db(sound, output, during(second, second + 1)), 1.0) << second;
    }
  }
}

TEST_P(Howl, IsNotHeardInANoteThatSwellsOnAHeadsetOrOverAnEcho) {
  Signal note = between(tone(kSeconds, kRate, 400.0 + 130.0 * seed, -26.0), 6, 11);
  for (std::size_t n = at(6); n < at(7.5); ++n) {
    note[n] *= std::pow(10.0F, static_cast<float>(n) / kRate - 7.5F);
  }
  for (const Signal& microphone : {note, mixed(note, echo)}) {
    EXPECT_GT(intact(note, cleaned(far, with_noise(microphone)), during(7, 9)), 0.8);
  }
}

// Whether a peak gets a notch if it grows by 6 dB in each of so many windows of 0.2 s.
bool is_notched(std::size_t cell, float prominence, int windows, bool in_a_loop) {
  HowlSuppressor howl;
  Cells power{};
  for (int step = 0; step <= 25 * (windows + 2); ++step) {
    power.fill(1e-6F * std::pow(4.0F, static_cast<float>(std::min(step, 25 * windows)) / 25.0F));
    std::fill(power.begin() + static_cast<std::ptrdiff_t>(cell) + 4, power.end(), 0.0F);
    power[cell] *= prominence;
    howl.update(power, 0.008F, in_a_loop);
    if (howl.engaged()) {
      return true;
    }
  }
  return false;
}

// A loop that rings repeats the talker's levels too, though not as exactly as a beat does.
TEST(LoopFinder, TellsALoopThatRingsFromABeat) {
  constexpr std::size_t kTrip = 13;
  const Stft stft(kRate, 128);
  for (const float swing : {2.0F, 1.1F}) {
    std::minstd_rand random;
    std::normal_distribution<float> gaussian;
    LoopFinder finder({kRate, stft});
    Spectra ring(kTrip, stft.bins() - 1);
    Cells gains{};
    gains.fill(1.0F);
    for (std::size_t tick = 0; tick < 200; ++tick) {
      const Spectrum error = ring[tick % kTrip];
      // The power of each round trip is `swing` times that of the last, or as much less.
      const float size = tick / kTrip % 2 == 0 ? std::sqrt(swing) : 1.0F / std::sqrt(swing);
      const float fresh = tick < kTrip ? 1.0F : 0.6F;
      for (std::size_t k = 0; k < stft.bins(); ++k) {
        error.set(k,
                  size * (0.8F * error[k] + fresh * Complex{gaussian(random), gaussian(random)}));
      }
      StftFrame frame{};
      frame.error.spectrum = error;
      stft.gather_power(error, frame.error.power);
      frame.tick = static_cast<std::int64_t>(tick);
      finder.update(frame, gains);
    }
    EXPECT_EQ(finder.suspected(), swing > 1.5F);
    EXPECT_NEAR(finder.round_trip_s().value_or(0.0F), swing > 1.5F ? 0.016F * kTrip : 0.0F, 1e-3F);
  }
}

TEST(LoopFinder, TakesNoTwoStrayFramesOfAnEchoForALoop) {
  const Stft stft(kRate, 128);
  std::minstd_rand random;
  std::normal_distribution<float> gaussian;
  for (std::int64_t apart = 8; apart < 40; ++apart) {
    LoopFinder finder({kRate, stft});
    Spectra error(1, stft.bins() - 1);
    for (std::int64_t tick = 0; tick < 100; ++tick) {
      // The second frame that passes is the louder one, and all others are removed.
      const bool passes = tick == 50 || tick == 50 + apart;
      const float size = passes ? static_cast<float>(tick - 45) : 0.01F;
      for (std::size_t k = 0; k < stft.bins(); ++k) {
        error[0].set(k, {size * gaussian(random), size * gaussian(random)});
      }
      StftFrame frame{};
      frame.error.spectrum = error[0];
      stft.gather_power(error[0], frame.error.power);
      frame.tick = tick;
      Cells gains{};
      std::fill_n(gains.begin(), passes ? kCells : 0, 1.0F);
      finder.update(frame, gains);
    }
    EXPECT_FALSE(finder.round_trip_s()) << apart;
  }
}

TEST(HowlSuppressor, WaitsLongerWhereNoLoopIsKnownAndNeverNotchesASwellingNoise) {
  EXPECT_TRUE(is_notched(60, 1000.0F, 3, true));
  EXPECT_FALSE(is_notched(60, 1000.0F, 5, false));
  EXPECT_TRUE(is_notched(60, 1000.0F, 8, false));
  EXPECT_FALSE(is_notched(8, 3.0F, 8, true));
}

TEST(HowlSuppressor, DoesNotAddTheGrowthOfTheBackgroundToThatOfAVowel) {
  HowlSuppressor howl;
  // The pitch's cell, window by window: the background wanders up, and then a vowel sets in.
  for (const float level_db : {-90.0F, -88.0F, -86.0F, -84.0F, -20.0F, -16.0F, -16.0F}) {
    Cells power{};
    power[7] = std::pow(10.0F, level_db / 10.0F);
    howl.update(power, 0.2F, true);
    EXPECT_FALSE(howl.engaged()) << level_db;
  }
}

}  // namespace
}  // namespace mpfkf::test
