// A storm on the library: three threads, odd sizes, random settings and samples that are no audio.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <random>
#include <thread>

#include "library/handle.h"
#include "support/storm_seeds.h"

namespace mpfkf::test {
namespace {

constexpr std::array kSettings{"suppression=off",
                               "suppression=high",
                               "noise-suppression=1",
                               "gain-control=1",
                               "high-pass-filter=1",
                               "noise-suppression=0",
                               "gain-control=0",
                               "high-pass-filter=0",
                               "delay=3000000000",
                               "delay=-200000000",
                               "delay=0",
                               "auto-delay=0",
                               "auto-delay=1",
                               "transition-factor=0.9",
                               "voice-detection=1",
                               "block-length=99",
                               "drift-compensation=0",
                               "target-level-dbfs=31",
                               "volume=11"};

Signal spoilt(Signal signal, std::minstd_rand& random) {
  for (const float bad : {NAN, INFINITY, -1e30F, 7.9F, 1e-40F}) {
    std::fill_n(&signal[random() % (signal.size() - 9)], 9, bad);
  }
  return signal;
}

/// Returns what came out, and the latency in `latency`.
Signal storm(unsigned seed, Samples microphone, const char* settings, std::size_t& latency) {
  std::minstd_rand random(seed + 1);
  const int far_rate_hz = std::array{16000, 8000, 44100}[seed % 3];
  const Signal far = spoilt(talker(2.0, far_rate_hz, seed), random);
  const Handle aec(mpfkf_create(16000, 1, far_rate_hz, 1, settings));
  std::atomic<bool> done = false;
  const auto repeat = [&](unsigned thread, auto step) {
    return std::thread([&done, step, own = std::minstd_rand(3 * seed + thread)]() mutable {
      while (!done) {
        step(own);
        std::this_thread::sleep_for(std::chrono::microseconds(own() % 300));
      }
    });
  };
  std::thread playback = repeat(1, [&](std::minstd_rand& own) {
    mpfkf_playback_f32(aec.get(), &far[own() % (far.size() - 2000)], own() % 2000);
  });
  std::thread control = repeat(2, [&](std::minstd_rand& own) {
    own() % 50 == 0 ? mpfkf_reset(aec.get())
                    : mpfkf_set(aec.get(), kSettings[own() % kSettings.size()]);
    EXPECT_TRUE(std::isfinite(statistic(aec, "erle") + statistic(aec, "gain")));
    mpfkf_warning(aec.get());
    if (own() % 20 == 0) {
      mpfkf_drop_playback(aec.get(), own() % 2 == 0 ? SIZE_MAX : own() % 20000);
    }
  });
  Signal out(microphone.size());
  for (std::size_t n = 0, frames = 0; n < out.size(); n += frames) {
    frames = std::min<std::size_t>(random() % (random() % 8 == 0 ? 5000 : 200), out.size() - n);
    EXPECT_EQ(mpfkf_capture_f32(aec.get(), &microphone[n], &out[n], frames), 0);
  }
  done = true;
  playback.join();
  control.join();
  latency = static_cast<std::size_t>(statistic(aec, "latency"));
  return out;
}

class Storm : public testing::TestWithParam<unsigned> {};
INSTANTIATE_TEST_SUITE_P(Seeded, Storm, testing::Range(0U, storm_seeds(3)));

TEST_P(Storm, LosesNoSampleInBypassAndLetsNoBadOneOutOtherwise) {
  std::minstd_rand random(GetParam() + 1);
  const Signal voice = talker(4.0, 16000, GetParam() + 7);
  std::size_t latency = 0;
  const Signal passed = storm(GetParam(), voice, "bypass=true", latency);
  EXPECT_TRUE(passed == delayed(voice, static_cast<std::ptrdiff_t>(latency)));

  const Signal out = storm(GetParam(), spoilt(voice, random), "", latency);
  EXPECT_TRUE(std::ranges::all_of(out, [](float x) { return std::fabs(x) < 1000.0F; }));
  EXPECT_TRUE(std::ranges::any_of(out, [](float x) { return std::fabs(x) > 0.01F; }));
}

}  // namespace
}  // namespace mpfkf::test
