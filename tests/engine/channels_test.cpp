// Arrays and stereo interfaces: what one microphone channel holds does not touch another.

#include <algorithm>
#include <vector>

#include "scene.h"

namespace mpfkf::test {
namespace {

class Channels : public Scene {
 protected:
  /// The output of the channel that holds `own`, with `other` before or after it.
  Result beside(Samples other, std::size_t position) const {
    std::vector<Signal> channels{Signal(other.begin(), other.end())};
    channels.insert(channels.begin() + static_cast<std::ptrdiff_t>(position), own);
    Result result = cancel(far, interleaved(channels), {.config = {.near_channels = 2}});
    result.output = channel_of(result.output, position, 2);
    return result;
  }

  void expect_as_good_as_alone(const Result& result) const {
    EXPECT_GT(erle_db(own, result.output, during(4, 11)),
              std::min(40.0, erle_db(own, alone, during(4, 11))) - 0.5);
    EXPECT_GT(voice_fidelity_db(voice, result.output, during(11.1, 16)),
              voice_fidelity_db(voice, alone, during(11.1, 16)) - 0.5);
    EXPECT_TRUE(result.stats.converged);
    EXPECT_FALSE(result.stats.tail_too_long);
    EXPECT_EQ(result.stats.wiring, Wiring::kPlausible);
    EXPECT_NEAR(result.stats.delay_s, 0.3016, 0.001);
  }

  /// The delay and the drift must both be found in this channel.
  const Signal own = with_noise(mixed(drifted(heard(far, 0.3), 100.0), between(voice, 11, 16)));
  const Signal alone = cleaned(far, own);

  std::vector<Signal> others() const {
    Signal inverted = own;
    std::ranges::for_each(inverted, [](float& sample) { sample = -sample; });
    return {Signal(own.size()), white_noise(kSeconds, kRate, 5), far, inverted};
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Channels, testing::Range(0U, 2U));

TEST_P(Channels, SilenceNoiseTheReferenceOrAnInvertedCopyHarmsNoOther) {
  for (const Signal& other : others()) {
    for (const std::size_t position : {0, 1}) {
      expect_as_good_as_alone(beside(other, position));
    }
  }
}

TEST_P(Channels, NorFromMidCallOn) {
  const Signal working = with_noise(drifted(heard_elsewhere(far, 0.3), 100.0));
  for (const Signal& other : others()) {
    expect_as_good_as_alone(beside(switched(working, other, at(6.0)), 1));
  }
}

TEST_P(Channels, EachFindsItsOwnDelay) {
  const Result result = beside(with_noise(heard_elsewhere(far, 1.0)), 1);
  EXPECT_GT(erle_db(own, result.output, during(4, 11)), 35.0);
}

TEST_P(Channels, ALoopbackIsNotTheNearEndsVoice) {
  const Options options{
      .config = {.near_channels = 2}, .each_block = [](EchoCanceller& canceller, double time_s) {
        ASSERT_FALSE(time_s > 3.0 && time_s < 11.0 && canceller.stats().near_active) << time_s;
      }};
  EXPECT_TRUE(cancel(far, interleaved({far, own}), options).stats.near_active);
}

}  // namespace
}  // namespace mpfkf::test
