// The moments at which something changes, with suppression off.

#include <algorithm>

#include "channel_canceller.h"
#include "scene.h"

namespace mpfkf::test {
namespace {

class Recovery : public Scene {
 protected:
  // With the near end talking from two seconds before the stretch on.
  double voice_db(Samples played, Samples echo_alone, double from_s, double to_s) const {
    const Signal talk = between(voice, from_s - 2.0, kSeconds);
    return voice_fidelity_db(talk, filtered(played, with_noise(mixed(echo_alone, talk))),
                             during(from_s, to_s));
  }

  static double removed_db(Samples played, Samples echo_alone, double from_s, double to_s) {
    const Signal microphone = with_noise(echo_alone);
    return erle_db(microphone, filtered(played, microphone), during(from_s, to_s));
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Recovery, testing::Range(0U, kSeeds));

TEST_P(Recovery, AKnownRoomIsFoundAtAnyDelayWithinASyllable) {
  for (const double jump_s : {-0.45, -0.016, 0.0003, 0.0101, 0.25, 1.4}) {
    const Signal jumping = switched(echo, later(echo, jump_s), at(10));
    EXPECT_GT(removed_db(far, jumping, 10.2, 10.7), 22.0) << jump_s;
  }
}

TEST_P(Recovery, AKnownRoomIsFoundWhileTheNearEndTalks) {
  for (const double jump_s : {-0.016, 0.3}) {
    EXPECT_GT(voice_db(far, switched(echo, later(echo, jump_s), at(10)), 10.3, 12), 20.0) << jump_s;
  }
}

// The far end's last sound is then in the last partition alone, which has the inner G.
TEST_P(Recovery, ALoudAnswerRightAfterTheFarEndCostsNoMoreThanWithThePfkf) {
  for (int turn = 0; turn < 16; ++turn) {
    const double stop_s = 2.0 + 0.1 * turn;
    const Signal played = mixed(between(far, 0, stop_s), between(later(far, 4.5), 4.5, 5.5));
    const Signal answer = scaled(between(voice, stop_s + 0.27, stop_s + 0.47), 12.0);
    Signal microphone = with_noise(mixed(scaled(later(played, 0.05), -6.0), answer), kNoiseDb - 10);
    microphone.resize(at(5.5));
    const auto removed_db = [&](Algorithm algorithm) {
      const Result result =
          cancel(Samples(played).first(at(5.5)), microphone, {{.algorithm = algorithm}, kLinear});
      return erle_db(microphone, result.output, during(4.5, 5.5));
    };
    EXPECT_GT(removed_db(Algorithm::kMpfkf), removed_db(Algorithm::kPfkf) - 1.0) << stop_s;
  }
}

TEST_P(Recovery, AMuteCostsNothing) {
  const Signal open = with_noise(echo);
  const Signal microphone = mixed(gated(open, 0, at(8) + 37), gated(open, at(11) + 91, at(16)));
  const Signal output = filtered(far, microphone);
  EXPECT_LT(level_db(output, during(8.003, 11.005)), -200.0);
  EXPECT_GT(erle_db(microphone, output, during(11, 12)),
            erle_db(open, filtered(far, open), during(11, 12)) - 5.0);
}

TEST_P(Recovery, ANewVolumeIsFollowedAtOnce) {
  for (const double gain_db : {-30.0, -6.0, 6.0, 18.0}) {
    const Signal stepping = scaled(switched(echo, scaled(echo, gain_db), at(10)), 6.0);
    EXPECT_GT(removed_db(far, stepping, 10.15, 11), gain_db < -20.0 ? 12.0 : 22.0) << gain_db;
  }
}

TEST_P(Recovery, DuckingIsFollowedWhileTheNearEndTalks) {
  const Signal played = switched(switched(far, scaled(far, -12.0), at(10)), far, at(13));
  EXPECT_GT(voice_db(far, heard(played), 10, 16), 14.0);
}

TEST_P(Recovery, ALoudspeakerThatComesBackIsKnown) {
  const Signal returning = mixed(between(echo, 0, 6), between(later(echo, 0.1), 13, 16));
  EXPECT_GT(removed_db(far, returning, 13.15, 13.65), 20.0);
}

TEST_P(Recovery, AnotherRoomIsNotTakenForTheKnownOne) {
  EXPECT_GT(removed_db(far, switched(echo, heard_elsewhere(far), at(10)), 11.5, 14), 17.0);
}

// No input is known to do this, so the taps are spoilt by hand.
TEST_P(Recovery, TapsThatTurnToNaNGiveWayToTheKnownRoom) {
  const FilterConfig config{.sample_rate_hz = kRate, .block_length = 128, .partition_count = 32};
  ReferenceBuffer reference(kRate, 1, 128, 32);
  ReferenceAnalysis analysis(kRate, 128, 1);
  ChannelCanceller channel(config, kLinear, reference, analysis, 0);
  const Signal microphone = with_noise(echo);
  Signal output;
  Block block(128);
  for (std::size_t n = 0; n < at(12); n += 128) {
    if (n == at(10)) {
      channel.path().set_taps(0, Signal(4096, std::nanf("")), 0.0, false);
    }
    reference.write(reference.position(), Samples(far).subspan(n, 128));
    analysis.update(reference);
    block.microphone.take(Samples(microphone).subspan(n, 128), 0, 1);
    channel.process(block, false);
    channel.path().end_block(0.0);
    reference.advance(128, 0.0);
    output.insert(output.end(), block.cleaned.begin(), block.cleaned.end());
  }
  EXPECT_GT(erle_db(microphone, output, during(10, 10.2)), -0.1);
  EXPECT_GT(erle_db(microphone, output, during(10.2, 10.7)), 25.0);
}

TEST_P(Recovery, ALongSilenceOnTwoClocksThatWanderCostsOneSyllable) {
  const Signal played = joined(joined(far, Signal(at(40))), far);
  const Signal steady = drifted(heard(played), 200.0);
  EXPECT_GT(removed_db(played, switched(steady, delayed(steady, 11), at(30)), 56.3, 57), 20.0);
}

TEST_P(Recovery, BeepsGiveTheirDelay) {
  for (const double frequency_hz : {425.0, 2000.0, 4200.0}) {
    const Signal played = beeps(frequency_hz, 0.15, 1.7);
    const Signal microphone = with_noise(heard(played, 0.6));
    const Result result = cancel(played, microphone, {.controls = kLinear});
    EXPECT_NEAR(result.stats.delay_s, 0.6, 0.025) << frequency_hz;
    EXPECT_GT(erle_db(microphone, result.output, during(8, 16)), 12.0) << frequency_hz;
  }
}

TEST_P(Recovery, SteadyTonesAreCancelledDeeply) {
  const Signal played = mixed(beeps(440.0, kSeconds, kSeconds), beeps(480.0, kSeconds, kSeconds));
  EXPECT_GT(removed_db(played, heard(played, 0.3), 3, 15), 30.0);
}

// Another room every 30 ms leaves the spectrogram, and nothing of the phase.
TEST_P(Recovery, AnEchoWithScrambledPhaseGivesItsDelay) {
  constexpr unsigned kRooms = 24;
  const std::size_t hop = at(0.03);
  Signal scrambled(far.size());
  for (unsigned index = 0; index < kRooms; ++index) {
    const Signal part = echo_of(
        far, index, {.reverberation_s = 0.06, .delay_s = 0.7, .direct_to_reverberant_db = -30.0});
    for (std::size_t n = hop * index; n < part.size(); ++n) {
      const double place = static_cast<double>((n - hop * index) % (hop * kRooms)) / hop;
      scrambled[n] += place < 2.0 ? part[n] * std::sin(0.5 * std::numbers::pi * place) : 0.0;
    }
  }
  const Stats stats = cancel(far, with_noise(scrambled), {.controls = kLinear}).stats;
  EXPECT_TRUE(stats.echo_found);
  EXPECT_NEAR(stats.delay_s, 0.7, 0.035);
}

TEST_P(Recovery, ASecondLoudspeakerIsCancelledToo) {
  for (const double behind_s : {0.15, 0.3, 0.5}) {
    for (const double gain_db : {-10.0, 6.0}) {
      const Signal both = mixed(echo, scaled(heard_elsewhere(far, 0.05 + behind_s), gain_db));
      EXPECT_GT(removed_db(far, both, 10, 16), 25.0) << behind_s << " " << gain_db;
    }
  }
}

TEST_P(Recovery, TheFilterIsLongerOnlyWhileThereIsASecondLoudspeaker) {
  const Signal played = joined(far, speech(Speaker::kOthers, 8, 11));
  const Signal microphone =
      with_noise(mixed(heard(played), between(heard_elsewhere(played, 0.4), 5, 12)));
  std::vector<std::size_t> taps;
  cancel(played, microphone,
         {.controls = kLinear, .each_block = [&](EchoCanceller& canceller, double time_s) {
            if (time_s >= static_cast<double>(taps.size())) {
              taps.push_back(canceller.echo_path(0, 0).size());
            }
          }});
  EXPECT_EQ(taps[4], at(0.256));
  EXPECT_GT(taps[11], at(0.55));
  EXPECT_EQ(taps[23], at(0.256));
}

// Only the hiss has sound near the Nyquist frequency, which a high-order difference picks out.
TEST_P(Recovery, NothingClicksUnderAHum) {
  const auto through = [](Signal signal, float sign, int times) {
    for (int pass = 0; pass < times; ++pass) {
      signal = convolved(signal, Signal{0.5F, sign * 0.5F});
    }
    return signal;
  };
  const auto peak_db = [&](Samples signal) {
    const Signal treble = through({signal.begin(), signal.end()}, -1.0F, 16);
    return 20.0 * std::log10(std::ranges::max(excerpt(treble, during(5, 15))));
  };
  const Signal played = through(far, 1.0F, 16);
  const Signal microphone = with_noise(mixed(heard(played), scaled(beeps(220, 16, 16), -6.0)));
  EXPECT_LT(peak_db(filtered(played, microphone)), peak_db(microphone) + 13.0);
  EXPECT_LT(peak_db(cleaned(played, microphone)), peak_db(microphone) + 3.0);
}

}  // namespace
}  // namespace mpfkf::test
