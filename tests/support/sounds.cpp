#include "support/sounds.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>

namespace mpfkf::test {

Signal tone(double seconds, int rate_hz, double frequency_hz, double level_db) {
  Signal result(frames(seconds, rate_hz));
  const double size = std::numbers::sqrt2 * std::pow(10.0, level_db / 20.0);
  for (std::size_t n = 0; n < result.size(); ++n) {
    const double turns = frequency_hz * static_cast<double>(n) / rate_hz;
    result[n] = static_cast<float>(size * std::sin(2.0 * std::numbers::pi * turns));
  }
  return result;
}

Signal fan(double seconds, int rate_hz, unsigned seed) {
  Signal rush = white_noise(seconds, rate_hz, seed + 70);
  const auto kept = static_cast<float>(std::exp(-2.0 * std::numbers::pi * 500.0 / rate_hz));
  for (std::size_t n = 1; n < rush.size(); ++n) {
    rush[n] += kept * rush[n - 1];
  }
  return at_level(mixed(at_level(rush, 0.0), tone(seconds, rate_hz, 100.0 + 20 * seed, -10.0)),
                  kSpeechLevelDb);
}

Signal typing(double seconds, int rate_hz, unsigned seed) {
  std::minstd_rand random(seed + 1);
  const auto between = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random() % 1000) / 1000.0;
  };
  const Signal hiss = white_noise(seconds, rate_hz, seed + 80, -6.0);
  Signal result(hiss.size());
  const auto strike = [&](double time_s, double size) {
    const double body_hz = between(300.0, 2500.0);
    const std::size_t first = frames(time_s, rate_hz);
    for (std::size_t n = first; n < std::min(result.size(), first + frames(0.06, rate_hz)); ++n) {
      const double age_s = static_cast<double>(n - first) / rate_hz;
      const double body = std::sin(2.0 * std::numbers::pi * body_hz * age_s);
      result[n] += static_cast<float>(
          size * (hiss[n] * std::exp(-age_s / 0.005) + 0.4 * body * std::exp(-age_s / 0.008)));
    }
  };
  for (std::size_t key = 0, start = 0; start < result.size(); ++key) {
    const double time_s = static_cast<double>(start) / rate_hz;
    strike(time_s, between(0.5, 1.0));
    strike(time_s + between(0.05, 0.1), between(0.2, 0.5));
    start += frames(key % 7 == 6 ? between(0.2, 0.5) : between(0.08, 0.2), rate_hz);
  }
  return at_level(result, kSpeechLevelDb - 10.0);
}

Signal dialling(double seconds, int rate_hz, unsigned seed) {
  constexpr std::array kRowsHz{697.0, 770.0, 852.0, 941.0};
  constexpr std::array kColumnsHz{1209.0, 1336.0, 1477.0};
  std::minstd_rand random(seed + 1);
  Signal result;
  while (result.size() < frames(seconds, rate_hz)) {
    const Signal row = tone(0.06, rate_hz, kRowsHz[random() % 4], kSpeechLevelDb - 3.0);
    const Signal column = tone(0.06, rate_hz, kColumnsHz[random() % 3], kSpeechLevelDb - 3.0);
    result = joined(joined(result, mixed(row, column)), Signal(frames(0.44, rate_hz)));
  }
  result.resize(frames(seconds, rate_hz));
  return result;
}

}  // namespace mpfkf::test
