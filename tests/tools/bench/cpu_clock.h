#pragma once

#include <algorithm>
#include <cstdint>
#include <ctime>

namespace mpfkf::test {

/// Times work by the CPU clock of the calling thread, less the cost of reading that clock.
class CpuClock {
 public:
  CpuClock() {
    for (int reading = 0; reading < 1000; ++reading) {
      const std::int64_t start = now_ns();
      reading_ns_ = std::min(reading_ns_, now_ns() - start);
    }
  }

  template <typename Work>
  double seconds(Work work) const {
    const std::int64_t start = now_ns();
    work();
    return 1e-9 * (now_ns() - start - reading_ns_);
  }

 private:
  static std::int64_t now_ns() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * std::int64_t{1'000'000'000} + time.tv_nsec;
  }

  std::int64_t reading_ns_ = INT64_MAX;
};

}  // namespace mpfkf::test
