// The engine inside a host that uses FFTW too, in its OpenMP build.

#include <fftw3.h>
#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <future>
#include <vector>

#include "echo_canceller.h"
#include "support/signals.h"

namespace mpfkf::test {
namespace {

/// The output of a short call.
Signal run(EchoCanceller& engine) {
  const Signal far = white_noise(0.2, 16000, 1);
  Signal near = delayed(far, 20);
  const std::size_t block = engine.block_length();
  for (std::size_t n = 0; n + block <= near.size(); n += block) {
    engine.write_reference(n, Samples(far).subspan(n, block));
    engine.process(Samples(near).subspan(n, block), std::span(near).subspan(n, block));
  }
  return near;
}

Signal run(std::size_t block_length) {
  EchoCanceller engine({.partition_count = 2, .block_length = block_length});
  return run(engine);
}

std::string wisdom() {
  const std::unique_ptr<char, decltype(&std::free)> text(fftwf_export_wisdom_to_string(),
                                                         std::free);
  return text.get();
}

TEST(FftwHost, ItsPlannerNeverSeesUs) {
  const std::string before = wisdom();
  run(250);
  EXPECT_EQ(wisdom(), before);
}

TEST(FftwHost, ItsThreadsDoNotRunOurTransforms) {
  static std::atomic<int> parallel_loops;
  ASSERT_TRUE(fftwf_init_threads());
  fftwf_plan_with_nthreads(2);
  fftwf_threads_set_callback(
      [](void* (*work)(char*), char* data, std::size_t size, int count, void* /*user*/) {
        ++parallel_loops;
        for (int job = 0; job < count; ++job) {
          work(data + job * size);
        }
      },
      nullptr);
  run(1024);
  EXPECT_EQ(parallel_loops, 0);

  std::vector<float> values(4096);
  auto* complex = reinterpret_cast<fftwf_complex*>(values.data());
  fftwf_plan own = fftwf_plan_dft_1d(1024, complex, complex + 1024, FFTW_FORWARD, FFTW_ESTIMATE);
  fftwf_execute(own);
  fftwf_destroy_plan(own);
  EXPECT_GT(parallel_loops, 0);
  fftwf_cleanup_threads();
}

TEST(FftwHost, ItMayPlanAndCleanUpWhileSixEnginesStart) {
  constexpr std::size_t kEngines = 6;
  std::atomic<bool> done = false;
  auto host = std::async(std::launch::async, [&done] {
    std::vector<float> values(1024);
    auto* complex = reinterpret_cast<fftwf_complex*>(values.data());
    for (int size = 0; !done; ++size) {
      fftwf_destroy_plan(
          fftwf_plan_dft_1d(64 + size % 192, complex, complex + 256, FFTW_FORWARD, FFTW_ESTIMATE));
      fftwf_cleanup();
    }
  });
  std::vector<std::future<Signal>> outputs;
  outputs.reserve(kEngines);
  for (std::size_t engine = 0; engine < kEngines; ++engine) {
    outputs.push_back(std::async(std::launch::async, [engine] {
      for (std::size_t length = 30 + engine; length < 130; length += kEngines) {
        const EchoCanceller passing({.partition_count = 2, .block_length = length});
      }
      return run(100 + engine);
    }));
  }
  for (auto& output : outputs) {
    output.wait();
  }
  done = true;
  host.get();
  for (std::size_t engine = 0; engine < kEngines; ++engine) {
    EXPECT_TRUE(outputs[engine].get() == run(100 + engine));
  }
}

}  // namespace
}  // namespace mpfkf::test
