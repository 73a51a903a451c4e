#pragma once

#include <random>

namespace mpfkf::test {

/// Each kind of signal draws from a stream of its own, so that equal seeds do not correlate them.
enum class Stream : unsigned { kTalker, kNoise, kMusic, kRoom };

class Random {
 public:
  Random(Stream stream, unsigned seed) {
    std::seed_seq seeds{static_cast<unsigned>(stream), seed};
    engine_.seed(seeds);
  }

  double uniform(double low, double high) { return low + (high - low) * 0x1p-32 * engine_(); }
  bool chance(double probability) { return uniform(0.0, 1.0) < probability; }
  double gaussian() { return gaussian_(engine_); }

 private:
  std::mt19937 engine_;
  std::normal_distribution<float> gaussian_;
};

}  // namespace mpfkf::test
