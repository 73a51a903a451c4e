#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace mpfkf {

/// A dump is a WAV file of 32-bit floats. Its channels are the reference's, then the microphone's,
/// then as many of the output. Its comment says how many each has.
struct DumpFormat {
  static constexpr std::size_t kHeaderBytes = 256;

  std::size_t channels() const { return far_channels + 2 * near_channels; }
  std::size_t frame_bytes() const { return channels() * sizeof(float); }

  /// Of a file with so many frames.
  std::string header(std::uint64_t frames) const;

  /// Absent unless header() has made it.
  static std::optional<DumpFormat> parse(std::string_view header);

  bool operator==(const DumpFormat&) const = default;

  int sample_rate_hz;
  std::size_t far_channels;
  std::size_t near_channels;
};

/// The path of a call's file `number`, from 1 on: a.wav, a-2.wav, and so on.
std::string numbered_dump(const std::string& location, int number);

}  // namespace mpfkf
