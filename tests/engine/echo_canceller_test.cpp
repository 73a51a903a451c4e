// The contract of echo_canceller.h and settings.h.

#include "echo_canceller.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "call.h"
#include "support/memory.h"

namespace mpfkf::test {
namespace {

std::string refusal_of(const Config& config) {
  try {
    const EchoCanceller canceller(config);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "none";
}

TEST(Settings, ARefusalNamesTheSettingItsValueAndTheLimit) {
  EXPECT_EQ(refusal_of({.partition_count = 1025}),
            "partition-count is 1025, and must be from 1 to 1024");
  EXPECT_EQ(refusal_of({.block_length = 15}), "block-length is 15, and must be from 16 to 4096");
  EXPECT_EQ(refusal_of({.far_channels = 9}),
            "the channel count of far_sink is 9, and must be from 1 to 8");
  EXPECT_TRUE(refusal_of({.far_channels = 8, .partition_count = 1024, .block_length = 4096})
                  .ends_with("the limit is 256 MiB"));
}

TEST(Settings, TheMemoryThatIsCountedIsWhatIsAllocated) {
  if (heap_mib() == 0.0) {
    GTEST_SKIP() << "a sanitizer has the heap";
  }
  for (const Config& config :
       {Config{}, Config{.sample_rate_hz = 48000, .far_channels = 2, .near_channels = 4},
        Config{.sample_rate_hz = 96000, .partition_count = 1024, .block_length = 16},
        Config{.far_channels = 2, .partition_count = 200, .block_length = 4096},
        Config{.near_channels = 8, .partition_count = 1, .block_length = 4096}}) {
    const EchoCanceller holds_the_shared_tables(config);
    const double before = heap_mib();
    const EchoCanceller canceller(config);
    EXPECT_NEAR(static_cast<double>(state_bytes(config)) / kMebibyte / (heap_mib() - before), 1.0,
                0.15)
        << config.partition_count << " x " << config.block_length;
  }
}

// The largest filters that version 1.0.0 took.
TEST(Settings, WhatHasRunStillFitsTheLimit) {
  for (const auto& [far, near, partitions, length] : {std::array<std::size_t, 4>{8, 8, 877, 103},
                                                      {1, 8, 689, 1024},
                                                      {8, 1, 560, 1024},
                                                      {1, 1, 1024, 4096}}) {
    EXPECT_NO_THROW(validate({.sample_rate_hz = 8000,
                              .far_channels = far,
                              .near_channels = near,
                              .partition_count = partitions,
                              .block_length = length}));
  }
}

TEST(Settings, TheDefaultLatencyIsAtMost8MsAnd16WithSuppression) {
  for (const int rate : {8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000}) {
    EXPECT_LE(EchoCanceller({.sample_rate_hz = rate}, kLinear).latency_frames(), 0.008 * rate);
    EXPECT_LE(EchoCanceller({.sample_rate_hz = rate}).latency_frames(), 0.016 * rate);
  }
}

class Engine : public testing::Test {
 protected:
  const Signal far = talker(8.0, kRate, 0);
  const Signal microphone = with_noise(echo_of(far, 0));
};

TEST_F(Engine, PassesTheMicrophoneWithASilentFarEnd) {
  const Samples ragged = Samples(microphone).first(12345);
  EXPECT_TRUE(std::ranges::equal(cleaned({}, ragged), ragged));
  EXPECT_TRUE(std::ranges::equal(cleaned(Signal(far.size()), ragged), ragged));
}

TEST_F(Engine, GoesOnLearningInBypass) {
  const auto bypass_at_first = [](EchoCanceller& canceller, double time_s) {
    canceller.set_controls({.suppression = Suppression::kOff, .bypass = time_s < 6.0});
  };
  const Signal output =
      cancel(far, microphone, {.controls = kLinear, .each_block = bypass_at_first}).output;
  EXPECT_TRUE(std::ranges::equal(excerpt(output, during(0, 6)), excerpt(microphone, during(0, 6))));
  EXPECT_GT(erle_db(microphone, output, during(6.1, 7)), 20.0);
}

TEST_F(Engine, ShowsTheRoomAndForgetsItOnReset) {
  const Signal noise = white_noise(5.0, kRate, 0);
  const Signal response = room(kRate, 0);
  Signal learnt;
  Signal forgotten;
  const auto look = [&](EchoCanceller& canceller, double time_s) {
    if (time_s >= 4.0 && learnt.empty()) {
      learnt =
          delayed(canceller.echo_path(0, 0), std::lround(canceller.echo_path_start_s() * kRate));
      canceller.reset();
      forgotten = canceller.echo_path(0, 0);
    }
  };
  cancel(noise, with_noise(convolved(noise, response)),
         {.controls = {.drift_compensation = false}, .each_block = look});
  EXPECT_LT(misalignment_db(learnt, response), -30.0);
  EXPECT_EQ(forgotten, Signal(learnt.size()));
}

TEST_F(Engine, BadSamplesNeitherComeOutNorSpoilTheFilter) {
  for (const float bad : {std::nanf(""), std::numeric_limits<float>::infinity(), -1e30F}) {
    Signal bad_far = far;
    Signal bad_microphone = microphone;
    std::fill_n(&bad_far[frames(5.0, kRate)], 20, bad);
    std::fill_n(&bad_microphone[frames(5.5, kRate)], 20, bad);
    const Signal output = filtered(bad_far, bad_microphone);
    EXPECT_TRUE(std::ranges::all_of(output, [](float x) { return std::fabs(x) < 2.0F; }));
    EXPECT_GT(erle_db(microphone, output, during(6, 8)), 20.0);
  }
}

TEST_F(Engine, CancelsSpeechAfterSignalsThatTeachNothing) {
  for (const double step : {0.0, 0.3}) {
    for (const bool square : {false, true}) {
      Signal opening(frames(4.0, kRate));
      for (std::size_t n = 0; n < opening.size(); ++n) {
        const auto wave = static_cast<float>(std::cos(step * n));
        opening[n] = square ? std::copysign(1.0F, wave) : 0.5F * wave;
      }
      const Signal played = joined(joined(opening, far), far);
      const Signal heard = with_noise(echo_of(played, 0));
      const Signal output = filtered(played, heard);
      EXPECT_LT(worst_gain_db(heard, output, kRate), 0.5);
      EXPECT_GT(erle_db(heard, output, during(12, 20)), 20.0) << step << " " << square;
    }
  }
}

TEST_F(Engine, RunsAtTheLimitsOfItsShape) {
  const Signal noise = white_noise(6.0, kRate, 0);
  const Signal heard = with_noise(scaled(delayed(noise, 2), -6.0));
  for (const Config& config : {Config{.partition_count = 1, .block_length = 16},
                               Config{.partition_count = 2, .block_length = 4096},
                               Config{.partition_count = 1024, .block_length = 17},
                               Config{.partition_count = 5, .block_length = 251}}) {
    EXPECT_GT(erle_db(heard, cancel(noise, heard, {config}).output, during(5, 6)), 15.0)
        << config.partition_count << " x " << config.block_length;
  }
}

TEST_F(Engine, ReportsWhatItSees) {
  const Stats working = cancel(far, microphone).stats;
  EXPECT_TRUE(working.reference_active && working.echo_found && working.converged);
  EXPECT_GT(working.erle_db, 20.0);
  EXPECT_GT(working.reduction_db, working.erle_db);
  EXPECT_FALSE(working.clipping);

  EXPECT_FALSE(cancel({}, microphone).stats.reference_active);
  EXPECT_FALSE(cancel(far, near_talker(8, 0, 0)).stats.echo_found);
  EXPECT_TRUE(cancel(far, scaled(microphone, 36.0)).stats.clipping);
}

}  // namespace
}  // namespace mpfkf::test
