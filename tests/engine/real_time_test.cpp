// What an audio thread needs of the engine, and the same result on every processor.

#include <gtest/gtest.h>
#include <pthread.h>

#include <algorithm>
#include <cfenv>
#include <functional>
#include <limits>

#include "allocations.h"
#include "call.h"
#include "dsp/simd.h"

namespace mpfkf::test {
namespace {

// Finds a delay, follows drift, meets a jump, double talk and silence.
struct EventfulCall {
  explicit EventfulCall(int rate_hz = kRate)
      : far(gated(mixed(talker(9.0, rate_hz, 1), white_noise(9.0, rate_hz, 1, -40.0)), 0,
                  frames(8, rate_hz))) {
    const Signal echo = drifted(echo_of(far, 1, {.delay_s = 0.2}, rate_hz), 80.0);
    microphone = with_noise(mixed(switched(echo, delayed(echo, 999), frames(4, rate_hz)),
                                  near_talker(9, 7, 1, rate_hz)),
                            kNoiseDb, rate_hz);
  }

  Signal far;
  Signal microphone;
};

TEST(RealTime, ProcessingAllocatesNothing) {
  for (const Config& config :
       {Config{}, Config{.sample_rate_hz = 44100}, Config{.block_length = 251},
        Config{.block_length = 75, .algorithm = Algorithm::kMpfkfFull},
        Config{.partition_count = 2, .block_length = 4096}, Config{.block_length = 2002},
        Config{.far_channels = 2, .near_channels = 2},
        Config{.near_channels = 3, .beamforming = true}}) {
    const EventfulCall call(config.sample_rate_hz);
    const Signal far = interleaved(std::vector(config.far_channels, call.far));
    const Signal microphone = interleaved(std::vector(config.near_channels, call.microphone));
    const std::size_t before_construction = allocation_count();
    std::size_t first = 0;
    std::size_t last = 0;
    const auto watch = [&](EchoCanceller& canceller, double time_s) {
      last = allocation_count();
      first = first == 0 ? last : first;
      canceller.set_controls({.delay_s = time_s < 6.0 ? 0.0 : 0.1, .bypass = time_s > 8.5});
      if (time_s > 7.5 && canceller.stats().echo_found) {
        canceller.reset();
      }
    };
    cancel(far, microphone, {.config = config, .each_block = watch});
    EXPECT_GT(first, before_construction) << "the counter does not count";
    EXPECT_EQ(last, first) << config.block_length;
  }
}

// The bytes that `work` takes of a thread's stack, which is painted first.
std::size_t stack_taken_by(std::function<void()> work) {
  constexpr char kPaint = 0x5A;
  std::vector<char> stack(std::size_t{4} << 20U, kPaint);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack.data(), stack.size());
  const auto run = [](void* function) -> void* {
    (*static_cast<std::function<void()>*>(function))();
    return nullptr;
  };
  pthread_t thread{};
  EXPECT_EQ(pthread_create(&thread, &attributes, run, &work), 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
  return stack.end() - std::ranges::find_if(stack, [](char byte) { return byte != kPaint; });
}

TEST(RealTime, TheStackStaysWithinItsBound) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  GTEST_SKIP() << "a sanitizer's frames are larger";
#endif
  const auto kibibytes = [](const Config& config) {
    const EventfulCall call(config.sample_rate_hz);
    const Signal microphone = interleaved(std::vector(config.near_channels, call.microphone));
    return (stack_taken_by([&] { cancel(call.far, microphone, {.config = config}); }) -
            stack_taken_by([] {})) >>
           10U;
  };
  EXPECT_LT(kibibytes({.sample_rate_hz = 48000}), 48U);
  EXPECT_LT(kibibytes({.sample_rate_hz = 48000, .near_channels = 2, .beamforming = true}), 64U);
  EXPECT_LT(kibibytes({.sample_rate_hz = kMaxSampleRateHz, .block_length = kMaxBlockLength}), 120U);
}

bool keeps_denormals() {
  volatile float smallest = std::numeric_limits<float>::min();
  volatile float half = smallest / 2.0F;
  return half > 0.0F;
}

TEST(RealTime, TheCallersFloatingPointModeIsKept) {
  const EventfulCall call;
  std::fesetround(FE_UPWARD);
  cleaned(call.far, call.microphone);
  EXPECT_EQ(std::fegetround(), FE_UPWARD);
  std::fesetround(FE_TONEAREST);
  EXPECT_TRUE(keeps_denormals());
}

#if defined(__SSE2__) || defined(__aarch64__)
TEST(RealTime, DenormalsAreFlushedInside) {
  EchoCanceller canceller({});
  std::vector<bool> kept;
  canceller.tap_features([&](const Features&, std::int64_t) { kept.push_back(keeps_denormals()); });
  Signal block(canceller.block_length());
  while (kept.empty() && canceller.position() < kRate) {
    canceller.process(block, block);
  }
  EXPECT_EQ(kept, std::vector{false});
  EXPECT_TRUE(keeps_denormals());
}
#endif

// Rounding differs, and now and then moves a decision by a block.
TEST(Simd, EveryPathGivesTheResultOfThePlainOne) {
  for (const int rate : {kRate, 44100}) {
    const EventfulCall call(rate);
    for (const Controls& controls : {kLinear, Controls{}}) {
      const auto run = [&](Simd simd) {
        const ActiveSimd active(simd);
        return cancel(call.far, call.microphone, {{.sample_rate_hz = rate}, controls}).output;
      };
      const Signal plain = run(Simd::kBaseline);
      for (const Simd simd : supported_simd()) {
        EXPECT_LT(misalignment_db(run(simd), plain), -30.0) << name_of(simd) << " at " << rate;
      }
    }
  }
}

}  // namespace
}  // namespace mpfkf::test
