// One voice from several microphones, in simulated rooms.

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "scene.h"
#include "support/sounds.h"

namespace mpfkf::test {
namespace {

using Channels = std::vector<Signal>;

Channels added(Channels one, const Channels& other) {
  for (std::size_t channel = 0; channel < one.size(); ++channel) {
    one[channel] = mixed(one[channel], other[channel]);
  }
  return one;
}

Signal combined(Samples far, const Channels& channels, const Controls& controls = {},
                Config config = {}) {
  config.near_channels = channels.size();
  config.beamforming = true;
  return cancel(far, interleaved(channels), {config, controls}).output;
}

class Array : public Scene {
 protected:
  static constexpr double kLengthS = 8.0;

  /// A source at three microphones. Each has a response and a delay of its own, and the second has
  /// the other polarity and another gain.
  Channels heard_from(Samples source, unsigned place) const {
    Channels channels;
    for (unsigned channel = 0; channel < 3; ++channel) {
      channels.push_back(echo_of(source.first(at(kLengthS)), 100 * seed + 10 * place + channel,
                                 {.reverberation_s = 0.2,
                                  .delay_s = 0.002 + 0.0004 * ((place + 1) * channel % 3),
                                  .direct_to_reverberant_db = 12.0,
                                  .gain_db = channel == 1 ? -5.0 : 0.0}));
    }
    std::ranges::for_each(channels[1], [](float& x) { x = -x; });
    return channels;
  }

  static Channels hissing(Channels channels) {
    for (unsigned channel = 0; channel < channels.size(); ++channel) {
      channels[channel] = mixed(channels[channel], white_noise(kLengthS, kRate, channel, kNoiseDb));
    }
    return channels;
  }

  /// Of the talker as any of the microphones hears them.
  double kept_db(Samples output, double from_s = 3.0, double to_s = kLengthS) const {
    double best = -99.0;
    for (const Signal& heard : talker) {
      best = std::max(best, voice_fidelity_db(heard, output, during(from_s, to_s)));
    }
    return best;
  }

  const Channels talker = heard_from(voice, 0);
  const Channels noise = heard_from(at_level(fan(kSeconds, kRate, seed), level_db(voice)), 1);
  const Channels noisy = hissing(added(talker, noise));
};
INSTANTIATE_TEST_SUITE_P(Seeds, Array, testing::Range(0U, 2U));

TEST_P(Array, RemovesNoiseWithOrWithoutNoiseSuppression) {
  for (const Controls& controls : {kLinear, Controls{.noise_suppression = true}}) {
    EXPECT_GT(kept_db(combined({}, noisy, controls)),
              kept_db(cancel({}, noisy[0], {.controls = controls}).output) + 2.0);
  }
}

TEST_P(Array, RemovesWhatALoudspeakersDistortionLeaves) {
  Signal played = later(far, 0.05);
  std::ranges::for_each(played, [](float& x) { x = 0.3F * std::tanh(x / 0.1F); });
  const Channels microphones = hissing(added(talker, heard_from(played, 2)));
  EXPECT_GT(kept_db(combined(far, microphones)), kept_db(cleaned(far, microphones[0])) + 1.0);
}

TEST_P(Array, LeavesAVoiceInQuietAsItIsFromItsFirstSecond) {
  const Signal output = combined({}, hissing(talker));
  EXPECT_GT(kept_db(output, 0.0, 1.0), 20.0);
  EXPECT_GT(kept_db(output), 20.0);
}

TEST_P(Array, FollowsANewTalkerWithinAWordAndKeepsTwoAtOnce) {
  const Channels first = heard_from(mixed(between(voice, 0, 4), between(voice, 6, 8)), 0);
  const Channels voices = added(first, heard_from(between(scaled(far, -6.0), 4, 8), 3));
  Channels microphones = hissing(voices);
  for (std::size_t channel = 0; channel < microphones.size(); ++channel) {
    microphones[channel] = mixed(microphones[channel], scaled(noise[channel], -15.0));
  }
  const Signal output = combined({}, microphones);
  for (const During& part : {during(0, 1), during(4.5, 6), during(6, 8)}) {
    EXPECT_GT(voice_fidelity_db(voices[0], output, part),
              voice_fidelity_db(voices[0], microphones[0], part) - 1.0)
        << part.from_s;
  }
  // Until the weights have heard the newcomer, they colour that voice.
  EXPECT_GT(intact(voices[0], output, during(4, 4.5)), 0.9);
}

TEST_P(Array, LeavesOutABadChannelWhereverItIsAndWheneverItTurnsBad) {
  const Channels good = added(noisy, heard_from(scaled(later(far, 0.05), -12.0), 2));
  const double without_db = kept_db(combined(far, good), 6.0);
  Signal clipping = scaled(good[1], 45.0);
  std::ranges::for_each(clipping, [](float& x) { x = std::clamp(x, -1.0F, 1.0F); });
  const Signal loopback(far.begin(), far.begin() + std::ssize(good[0]));
  const Channels bad{Signal(at(kLengthS)),
                     white_noise(kLengthS, kRate, 7, -90.0),
                     white_noise(kLengthS, kRate, 7, -14.0),
                     clipping,
                     loopback,
                     with_noise(scaled(loopback, -2.0)),
                     Signal(at(kLengthS), std::numeric_limits<float>::quiet_NaN())};
  for (std::size_t kind = 0; kind < bad.size(); ++kind) {
    for (const auto& [place, from_s] : {std::pair{0, 0.0}, {0, 3.0}, {2, 3.0}}) {
      // A change of the pivot in mid-call leaves less time to learn the weights.
      Channels channels = good;
      channels.insert(channels.begin() + place, switched(good[0], bad[kind], at(from_s)));
      EXPECT_GT(kept_db(combined(far, channels), 6.0), without_db - (from_s > 0.0 ? 2.5 : 1.5))
          << "kind " << kind << " at " << place << " from " << from_s;
    }
  }
}

TEST_P(Array, TakesIdenticalChannelsAsOne) {
  const Signal output = combined({}, Channels(8, noisy[0]));
  EXPECT_GT(voice_fidelity_db(noisy[0], output, during(0, kLengthS)), 40.0);
}

TEST_P(Array, IsTheUsualCancellerOnOneChannel) {
  const Signal microphone = with_noise(mixed(echo, voice));
  EXPECT_TRUE(combined(far, {microphone}) == cleaned(far, microphone));
}

TEST_P(Array, GivesTheFirstChannelInBypass) {
  EXPECT_TRUE(combined(far, noisy, {.bypass = true}) == noisy[0]);
}

TEST_P(Array, GivesFiniteSamplesWhateverComesIn) {
  Channels channels = noisy;
  for (std::size_t channel = 0; channel < channels.size(); ++channel) {
    std::fill_n(&channels[channel][at(1.0)], 300, std::nanf(""));
    std::fill_n(&channels[channel][at(1.5) + 1000 * channel], 300, 1e30F);
  }
  const Signal output = combined({}, channels);
  EXPECT_TRUE(std::ranges::all_of(output, [](float x) { return std::isfinite(x); }));
  EXPECT_GT(kept_db(output, 6.0), kept_db(noisy[0], 6.0));
}

TEST_P(Array, WorksAtEveryRateAndBlockLengthWithin16Ms) {
  for (const int rate_hz : {8000, 11025, 44100, 48000, 96000}) {
    const Config config{.sample_rate_hz = rate_hz, .near_channels = 3, .beamforming = true};
    EXPECT_LE(EchoCanceller(config, kLinear).latency_frames(), 0.016 * rate_hz);
    // Most of a noise goes where it comes from one side and the talker from the front.
    const Signal speech = test::talker(4.0, rate_hz, seed);
    const Signal blown = at_level(convolved(white_noise(4.0, rate_hz, seed),
                                            Signal(static_cast<std::size_t>(rate_hz / 4000), 1.0F)),
                                  level_db(speech));
    Channels channels;
    for (const int channel : {0, 1, 2}) {
      channels.push_back(mixed(speech, delayed(blown, channel * rate_hz / 4000)));
    }
    const During late{rate_hz, 2.0};
    const Controls controls{.noise_suppression = true};
    EXPECT_GT(voice_fidelity_db(speech, combined({}, channels, controls, config), late),
              voice_fidelity_db(speech, combined({}, {channels[0]}, controls, config), late) + 2.0)
        << rate_hz;
  }
  for (const std::size_t length : {32, 251, 1024}) {
    EXPECT_GT(kept_db(combined({}, noisy, {}, {.block_length = length})), kept_db(noisy[0]) + 2.0)
        << length;
  }
}

}  // namespace
}  // namespace mpfkf::test
