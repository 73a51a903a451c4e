#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <numbers>

#include "call.h"
#include "delay/fractional_delay.h"
#include "input/reference_history.h"
#include "input/underrun_monitor.h"

namespace mpfkf::test {
namespace {

Signal read(const ReferenceHistory& history, std::int64_t position, std::size_t count) {
  Signal samples(count);
  history.read(0, position, samples);
  return samples;
}

TEST(ReferenceHistory, KeepsTheNewestFramesAndReadsAllElseAsSilence) {
  ReferenceHistory history(1, 5);
  history.write(-3, Signal{1, 2, 3});
  history.write(1, Signal{4, 5});
  EXPECT_EQ(read(history, -4, 9), (Signal{0, 0, 2, 3, 0, 4, 5, 0, 0}));
  EXPECT_FALSE(history.silent_from(2));
  EXPECT_TRUE(history.silent_from(3));
}

TEST(ReferenceHistory, TakesWhatCannotBeAudioAsSilence) {
  ReferenceHistory history(1, 8);
  history.write(0, Signal{std::nanf(""), 1, std::numeric_limits<float>::infinity(), 1e30F});
  EXPECT_EQ(read(history, 0, 4), (Signal{0, 1, 0, 0}));
}

TEST(UnderrunMonitor, TakesAReferenceThatIsYetToBeginOrWasFlushedAsAbsent) {
  constexpr int kSecond = 10;
  ReferenceHistory history(1, kSecond);
  UnderrunMonitor monitor(kSecond);
  const auto late_after_a_second = [&] {
    monitor.update(kSecond, kSecond, history.end());
    return monitor.late();
  };
  EXPECT_EQ(late_after_a_second(), 0);
  history.write(0, Signal(7));
  EXPECT_EQ(late_after_a_second(), 3);
  history.clear();
  EXPECT_EQ(late_after_a_second(), 0);
}

TEST(FractionalDelay, DelaysByAFractionOfAFrame) {
  constexpr std::size_t kLength = 128;
  constexpr std::int64_t kPosition = 200;
  for (const double frequency : {0.01, 0.2, 0.4}) {
    const auto tone = [=](double start, std::size_t count) {
      Signal samples(count);
      for (std::size_t n = 0; n < count; ++n) {
        samples[n] = static_cast<float>(std::sin(2 * std::numbers::pi * frequency * (start + n)));
      }
      return samples;
    };
    ReferenceHistory history(1, 512);
    history.write(0, tone(0.0, 512));
    for (const double delay : {-7.3, 0.0, 0.5, 20.01}) {
      Planes block(1, kLength);
      FractionalDelay(kLength).read(history, kPosition, delay, block);
      EXPECT_LT(misalignment_db(block[0], tone(kPosition - delay, kLength)), -45.0)
          << frequency << " " << delay;
    }
  }
}

// The most that the delay strays from its value at `from_s`.
double delay_wander_s(Samples far, Samples microphone, double from_s) {
  double first = 0.0;
  double wander = 0.0;
  cancel(far, microphone, {.each_block = [&](EchoCanceller& canceller, double time_s) {
           first = time_s <= from_s ? canceller.stats().delay_s : first;
           wander = std::max(wander, std::abs(canceller.stats().delay_s - first));
         }});
  return wander;
}

class Alignment : public testing::TestWithParam<unsigned> {
 protected:
  const unsigned seed = GetParam();
  const Signal far = talker(16.0, kRate, seed);
  const Signal echo = echo_of(far, seed);
};
INSTANTIATE_TEST_SUITE_P(Seeds, Alignment, testing::Range(0U, kSeeds));

TEST_P(Alignment, FindsAnyDelayInItsRange) {
  for (const double delay_s : {-0.5, 0.0, 0.13, 0.7, 1.49}) {
    const Signal microphone = with_noise(later(echo, delay_s));
    const Result result = cancel(far, microphone, {.controls = kLinear});
    EXPECT_NEAR(result.stats.delay_s, delay_s + Room().delay_s, 0.002);
    EXPECT_GT(erle_db(microphone, result.output, during(6, 10)), 13.0) << delay_s;
  }
}

TEST_P(Alignment, FollowsAJumpAndKeepsTheRoom) {
  const Signal played = mixed(far, white_noise(16, kRate, seed, kSpeechLevelDb - 20.0));
  const Signal heard = echo_of(played, seed);
  for (const double jump_s : {-0.1, 0.002, 0.04, 0.6}) {
    const Signal microphone =
        with_noise(switched(later(heard, 0.15), later(heard, 0.15 + jump_s), frames(10, kRate)));
    const Result result = cancel(played, microphone, {.controls = kLinear});
    EXPECT_NEAR(result.stats.delay_s, 0.15 + jump_s + Room().delay_s, 0.001);
    EXPECT_GT(erle_db(microphone, result.output, during(11.5, 12)), 22.0) << jump_s;
  }
}

TEST_P(Alignment, StaysPutInDoubleTalkSilenceAndMusic) {
  const Signal talk = mixed(later(echo, 0.2), near_talker(16, 4, seed));
  EXPECT_LT(delay_wander_s(far, with_noise(talk), 4), 0.001);
  for (const Signal& rest : {Signal(far.size()), music(16, kRate, seed)}) {
    const Signal played = switched(far, rest, frames(4, kRate));
    EXPECT_LT(delay_wander_s(played, with_noise(later(echo_of(played, seed), 0.2)), 4), 0.001);
  }
}

TEST_P(Alignment, StaysPutWithoutAnEcho) {
  EXPECT_LT(delay_wander_s(far, with_noise(near_talker(16, 0, seed)), 0), 0.001);
}

TEST_P(Alignment, UsesAGivenDelayWithoutASearch) {
  const Signal microphone = with_noise(later(echo, 3.0));
  const Controls controls{.suppression = Suppression::kOff, .delay_s = 3.0, .auto_delay = false};
  EXPECT_GT(
      erle_db(microphone, cancel(far, microphone, {.controls = controls}).output, during(10, 16)),
      20.0);
}

TEST_P(Alignment, MeasuresAndCancelsDrift) {
  for (const double ppm : {-1500.0, -300.0, -40.0, 100.0, 300.0, 1500.0}) {
    const Signal microphone = with_noise(drifted(later(echo, 0.03), ppm));
    const Result result = cancel(far, microphone, {.controls = kLinear});
    EXPECT_NEAR(result.stats.drift_ppm, ppm, 5.0);
    EXPECT_GT(erle_db(microphone, result.output, during(10, 16)), 18.0) << ppm;
  }
}

// On noise, since with one voice the result scatters by more than a decibel from run to run.
TEST_P(Alignment, DriftCompensationCostsNothingWithoutDrift) {
  const Signal played = white_noise(12, kRate, seed);
  for (const bool searching : {true, false}) {
    // Without the search, the echo lies deep in the filter.
    const Signal microphone =
        with_noise(echo_of(played, seed, {.reverberation_s = 0.1, .delay_s = 0.11}));
    const auto run = [&](bool compensating) {
      const Controls controls{.suppression = Suppression::kOff,
                              .auto_delay = searching,
                              .drift_compensation = compensating};
      return cancel(played, microphone, {.controls = controls}).output;
    };
    EXPECT_GT(erle_db(run(false), run(true), during(9, 12)), -0.5) << searching;
  }
}

// A click is broadband, and shows in the second difference of a signal that has only low tones.
// As from the network, or from a player that is started for each prompt.
TEST(Reference, ThatBeginsInMidCallIsHeardAsSoonAsAfterSilence) {
  for (const double delay_s : {0.0, 0.1}) {
    for (unsigned seed = 0; seed < kSeeds; ++seed) {
      const Signal far = joined(Signal(frames(2.0, kRate)), talker(1.0, kRate, seed));
      const Signal microphone = with_noise(later(echo_of(far, seed), delay_s));
      const auto removed_db = [&](double first_s) {
        const auto play = [&](EchoCanceller& canceller, double time_s) {
          if (time_s >= first_s && time_s < 2.9) {
            canceller.write_reference(
                canceller.position(),
                Samples(far).subspan(canceller.position(), canceller.block_length()));
          }
        };
        return erle_db(microphone, cancel({}, microphone, {.each_block = play}).output,
                       during(2.0, 2.5));
      };
      EXPECT_GT(removed_db(1.99), removed_db(0.0) - 1.0) << delay_s << " s, seed " << seed;
    }
  }
}

TEST(Realignment, DoesNotClick) {
  const auto roughness = [](Samples signal) {
    float most = 0.0F;
    for (std::size_t n = frames(5, kRate); n < signal.size(); ++n) {
      most = std::max(most, std::fabs(signal[n] - 2 * signal[n - 1] + signal[n - 2]));
    }
    return most;
  };
  Signal far = white_noise(7, kRate, 0);
  for (std::size_t n = frames(4, kRate); n < far.size(); ++n) {
    far[n] = static_cast<float>(0.1 * std::sin(0.11 * n) + 0.1 * std::sin(0.07 * n));
  }
  const Signal microphone = echo_of(far, 0, {.reverberation_s = 0.1, .delay_s = 0.11});
  const auto move = [](EchoCanceller& canceller, double time_s) {
    canceller.set_controls(
        {.suppression = Suppression::kOff, .delay_s = time_s < 6 ? 0.0 : 0.1, .auto_delay = false});
  };
  const Signal output = cancel(far, microphone, {.controls = kLinear, .each_block = move}).output;
  EXPECT_LT(roughness(output), roughness(microphone));
}

TEST(Drift, IsHeldForAnHourAt300Ppm) {
  // The microphone is made piece by piece from a far end that repeats, with whole frames of drift
  // in each piece.
  constexpr int kSlowRate = 8000;
  constexpr double kPieceS = 10.0;
  constexpr std::int64_t kDriftInAPiece = 24;
  constexpr int kPieces = 360;
  const Signal far = talker(kPieceS, kSlowRate, 0);
  const Signal echo = drifted(echo_of(joined(joined(far, far), far), 0, {}, kSlowRate), 300.0);
  const std::int64_t period = std::ssize(far) + kDriftInAPiece;

  EchoCanceller canceller({.sample_rate_hz = kSlowRate}, kLinear);
  Signal near(canceller.block_length());
  Signal out(near.size());
  Signal reference(near.size());
  std::int64_t written = 0;
  while (canceller.position() < kPieces * period) {
    for (; written + std::ssize(near) <= canceller.reference_window().end; written += near.size()) {
      for (std::size_t n = 0; n < near.size(); ++n) {
        reference[n] = far[(written + n) % far.size()];
      }
      canceller.write_reference(written, reference);
    }
    for (std::size_t n = 0; n < near.size(); ++n) {
      near[n] = echo[period + (canceller.position() + n) % period];
    }
    canceller.process(near, out);
  }
  EXPECT_NEAR(canceller.drifted_s(), 1.08, 0.01);
  EXPECT_GT(canceller.stats().erle_db, 25.0);
}

}  // namespace
}  // namespace mpfkf::test
