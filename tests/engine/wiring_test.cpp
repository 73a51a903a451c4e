// The near end's own sound in the reference.

#include <algorithm>

#include "scene.h"
#include "support/voices.h"

namespace mpfkf::test {
namespace {

class OwnVoice : public Scene {};
INSTANTIATE_TEST_SUITE_P(Seeds, OwnVoice, testing::Range(0U, kSeeds));

TEST_P(OwnVoice, ThatTheFarSideSendsBackIsLeftAlone) {
  const Signal microphone = with_noise(voice);
  for (const Signal& returned :
       {heard(voice, 0.3), later(microphone, 0.1), heard(microphone, 0.04)}) {
    const Result result = cancel(scaled(returned, -10.0), microphone);
    EXPECT_FALSE(result.stats.echo_found);
    EXPECT_GT(voice_fidelity_db(microphone, result.output, during(1, 16)), 30.0);
  }
}

// Its direction shows only now and then, and least with these seeds.
class DryOwnVoice : public Scene {};
INSTANTIATE_TEST_SUITE_P(Seeds, DryOwnVoice, testing::Values(5U, 9U, 11U, 15U));

TEST_P(DryOwnVoice, IsNotTouchedAtAll) {
  const Signal microphone = with_noise(voice);
  const Result result = cancel(scaled(later(microphone, 0.1), -10.0), microphone);
  EXPECT_EQ(result.stats.wiring, Wiring::kSwapped);
  EXPECT_GT(voice_fidelity_db(microphone, result.output, during(1, 16)), 100.0);
}

TEST_P(OwnVoice, DoesNotHideATrueEcho) {
  const Signal played = mixed(between(far, 4, 16), scaled(heard_elsewhere(voice, 0.3), -10.0));
  const Result result =
      cancel(played, with_noise(mixed(voice, heard(played))), {.controls = kLinear});
  EXPECT_NEAR(result.stats.delay_s, 0.05, 0.002);
  EXPECT_EQ(result.stats.wiring, Wiring::kPlausible);
  EXPECT_GT(voice_fidelity_db(voice, result.output, during(10, 16)), 15.0);
}

TEST_P(OwnVoice, IsToldFromALateReference) {
  for (const double late_s : {0.01, 0.1, 0.45}) {
    const Signal microphone = with_noise(later(heard(far, 0.0), -late_s));
    const Result result = cancel(far, microphone, {.controls = kLinear});
    EXPECT_NEAR(result.stats.delay_s, -late_s, 0.002);
    EXPECT_EQ(result.stats.wiring, Wiring::kPlausible);
    EXPECT_GT(erle_db(microphone, result.output, during(4, 8)), 20.0) << late_s;
  }
}

TEST_P(OwnVoice, SwappedEndsAreReported) {
  for (const double delay_s : {0.006, 0.05, 0.4}) {
    const Result result = cancel(with_noise(heard(far, delay_s)), far);
    EXPECT_EQ(result.stats.wiring, Wiring::kSwapped) << delay_s;
    EXPECT_GT(voice_fidelity_db(far, result.output, during(1, 16)), 30.0) << delay_s;
  }
}

TEST_P(OwnVoice, OnBothEndsIsReported) {
  for (const std::ptrdiff_t offset : {0, 171, -320}) {
    const Signal microphone = delayed(far, offset);
    const Result result = cancel(far, microphone);
    EXPECT_EQ(result.stats.wiring, Wiring::kSameSignal) << offset;
  }
}

TEST(Silence, OnTheSameValueAtBothEndsIsNoCopy) {
  for (const float offset : {-1.0F / 32768, 0.001F}) {
    const Signal rest(16000, offset);
    EXPECT_EQ(cancel(rest, rest).stats.wiring, Wiring::kPlausible) << offset;
  }
}

TEST_P(OwnVoice, AReferenceThatIsMixedInDigitallyIsCancelledAndTheWarningEnds) {
  const Signal talk = between(without_rumble(voice), 10, 16);
  const Result result = cancel(far, mixed(far, talk));
  EXPECT_GT(erle_db(far, result.output, during(1, 10)), 35.0);
  EXPECT_GT(voice_fidelity_db(talk, result.output, during(10, 16)), 18.0);
  EXPECT_EQ(result.stats.wiring, Wiring::kPlausible);
}

TEST_P(OwnVoice, StereoFromSpacedMicrophonesIsNoSecondMicrophone) {
  const auto through = [&](Samples sound, unsigned place, double direct_db) {
    return echo_of(sound, seed + place * kSeeds,
                   {.delay_s = 0.002, .direct_to_reverberant_db = direct_db});
  };
  const auto played = [&](Signal channel, unsigned place) {
    std::ranges::for_each(channel, [](float& x) { x = 0.05F * std::tanh(x / 0.05F); });
    return through(channel, place, 10.0);
  };
  const Signal left = through(far, 0, -3.0);
  const Signal right = through(far, 1, -3.0);
  const Signal microphone = with_noise(mixed(scaled(played(left, 2), -10.0), played(right, 3)));
  const auto check = [](EchoCanceller& canceller, double time_s) {
    ASSERT_EQ(canceller.stats().wiring, Wiring::kPlausible) << time_s;
  };
  const Result result = cancel(interleaved({left, right}), microphone,
                               {.config = {.far_channels = 2}, .each_block = check});
  EXPECT_GT(erle_db(microphone, result.output, during(3, 16)), 30.0);
}

TEST_P(OwnVoice, AWarningOfAWrongRateEndsOnceThatIsMended) {
  const Signal wrong = drifted(echo, 1e6 * (1.0 - 44100.0 / 48000.0));
  const Signal microphone = with_noise(switched(wrong, echo, at(8)), kNoiseDb + 30.0);
  const auto check = [](EchoCanceller& canceller, double time_s) {
    ASSERT_TRUE(time_s < 7.5 || time_s > 8.0 || canceller.stats().reference_speed != 1.0);
  };
  EXPECT_EQ(cancel(far, microphone, {.each_block = check}).stats.reference_speed, 1.0);
}

TEST_P(OwnVoice, InASecondMicrophoneIsReportedOnWhicheverChannelItIs) {
  const auto from = [&](unsigned place, double delay_s) {
    return echo_of(voice, place,
                   {.reverberation_s = 0.4, .delay_s = delay_s, .direct_to_reverberant_db = -3.0});
  };
  for (const double delay_s : {0.002, 0.009}) {
    const Signal microphone = with_noise(from(seed, delay_s));
    const Signal second = from(seed + kSeeds, 0.005);
    EXPECT_NE(cancel(second, microphone).stats.wiring, Wiring::kPlausible) << delay_s;
    const Signal stereo = interleaved({Signal(second.size()), second});
    EXPECT_NE(cancel(stereo, microphone, {.config = {.far_channels = 2}}).stats.wiring,
              Wiring::kPlausible)
        << delay_s;
  }
}

TEST_P(OwnVoice, OverAnEchoWithoutDelayIsNoSecondMicrophoneNorAWrongRate) {
  const auto check = [](EchoCanceller& canceller, double time_s) {
    ASSERT_EQ(canceller.stats().wiring, Wiring::kPlausible) << time_s;
    ASSERT_EQ(canceller.stats().reference_speed, 1.0) << time_s;
  };
  const Room hall{.reverberation_s = 0.7, .delay_s = 0.003, .direct_to_reverberant_db = -5.0};
  cancel(far, with_noise(mixed(echo_of(far, seed, hall), voice)), {.each_block = check});
  cancel(far, with_noise(voice), {.each_block = check});
}

TEST_P(OwnVoice, AnEchoWithoutARoomIsNoCopy) {
  const Signal microphone = with_noise(far);
  const Result result = cancel(far, microphone, {.controls = kLinear});
  EXPECT_EQ(result.stats.wiring, Wiring::kPlausible);
  EXPECT_GT(erle_db(microphone, result.output, during(4, 8)), 25.0);
}

// The output is played back into the room 0.1 s later, through a path that gains about 6 dB at its
// peaks.
TEST_P(OwnVoice, InALoopDoesNotHowl) {
  const Signal path =
      room(kRate, seed, {.reverberation_s = 0.15, .delay_s = 0.02, .gain_db = -1.0});
  EchoCanceller canceller({});
  const std::size_t length = canceller.block_length();
  Signal microphone = joined(with_noise(voice), Signal(at(1)));
  Signal output;
  Signal block(length);
  for (std::size_t n = 0; n + length <= voice.size(); n += length) {
    if (canceller.process(Samples(microphone).subspan(n, length), block) ==
        EchoCanceller::Output::kPending) {
      continue;
    }
    const std::size_t played = output.size() + at(0.1);
    output.insert(output.end(), block.begin(), block.end());
    std::ranges::for_each(block, [](float& x) { x = std::clamp(x, -1.0F, 1.0F); });
    canceller.write_reference(static_cast<std::int64_t>(played), block);
    for (std::size_t i = 0; i < length; ++i) {
      std::transform(path.begin(), path.end(), &microphone[played + i], &microphone[played + i],
                     [x = block[i]](float tap, float sum) { return sum + tap * x; });
    }
  }
  EXPECT_LT(level_db(output, during(2, 15)), level_db(voice, during(2, 15)) + 1.0);
  EXPECT_GT(voice_fidelity_db(voice, output, during(4, 15)), 10.0);
}

}  // namespace
}  // namespace mpfkf::test
