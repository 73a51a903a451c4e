#pragma once

#include <cmath>
#include <cstdint>

namespace mpfkf::gst {

/// Unlike GstClockTime, signed.
using Nanoseconds = std::int64_t;

inline constexpr Nanoseconds kMillisecond = 1'000'000;
inline constexpr Nanoseconds kSecond = 1000 * kMillisecond;

/// `value * numerator / denominator`, rounded to the nearest, for factors of up to 31 bits.
constexpr std::int64_t scaled(std::int64_t value, std::int64_t numerator,
                              std::int64_t denominator) {
  const std::int64_t half = value < 0 ? -denominator / 2 : denominator / 2;
  return value / denominator * numerator + (value % denominator * numerator + half) / denominator;
}

constexpr Nanoseconds duration_of(std::int64_t frames, int rate_hz) {
  return scaled(frames, kSecond, rate_hz);
}

constexpr std::int64_t frames_in(Nanoseconds duration, int rate_hz) {
  return scaled(duration, rate_hz, kSecond);
}

inline Nanoseconds from_seconds(double seconds) {
  return std::llround(seconds * kSecond);
}

constexpr double to_seconds(Nanoseconds duration) {
  return static_cast<double>(duration) / kSecond;
}

}  // namespace mpfkf::gst
