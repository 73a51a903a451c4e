#include "interface/dump/dump_format.h"

#include <cstdio>
#include <filesystem>

#include "settings.h"

namespace mpfkf {
namespace {

constexpr const char* kComment =
    "mpfkf dump 1: %d Hz. Channels: %u of the reference, %u of the microphone, then the output";
constexpr unsigned kFloatTag = 3;

std::string little_endian(std::uint64_t value, std::size_t bytes) {
  std::string result;
  for (; result.size() < bytes; value >>= 8U) {
    result += static_cast<char>(value & 0xFFU);
  }
  return result;
}

std::string chunk(const char* name, const std::string& body) {
  return name + little_endian(body.size(), 4) + body;
}

}  // namespace

std::string DumpFormat::header(std::uint64_t frames) const {
  const auto rate = static_cast<std::uint64_t>(sample_rate_hz);
  const std::string start =
      "RIFF" + little_endian(kHeaderBytes - 8 + frames * frame_bytes(), 4) + "WAVE" +
      chunk("fmt ", little_endian(kFloatTag, 2) + little_endian(channels(), 2) +
                        little_endian(rate, 4) + little_endian(rate * frame_bytes(), 4) +
                        little_endian(frame_bytes(), 2) + little_endian(32, 2) +
                        little_endian(0, 2)) +
      chunk("fact", little_endian(frames, 4));
  const std::string end = "data" + little_endian(frames * frame_bytes(), 4);
  std::string comment(kHeaderBytes - start.size() - chunk("LIST", "INFO").size() - 8 - end.size(),
                      '\0');
  std::snprintf(comment.data(), comment.size(), kComment, sample_rate_hz,
                static_cast<unsigned>(far_channels), static_cast<unsigned>(near_channels));
  return start + chunk("LIST", "INFO" + chunk("ICMT", comment)) + end;
}

std::optional<DumpFormat> DumpFormat::parse(std::string_view header) {
  const std::size_t place = header.find("mpfkf dump");
  int rate_hz = 0;
  unsigned far = 0;
  unsigned near = 0;
  if (header.size() != kHeaderBytes || place == std::string_view::npos ||
      header.substr(kHeaderBytes - 8, 4) != "data" ||
      std::sscanf(std::string(header.substr(place)).c_str(), kComment, &rate_hz, &far, &near) !=
          3 ||
      rate_hz < kMinSampleRateHz || rate_hz > kMaxSampleRateHz || far - 1 >= kMaxChannels ||
      near - 1 >= kMaxChannels) {
    return std::nullopt;
  }
  return DumpFormat{rate_hz, far, near};
}

std::string numbered_dump(const std::string& location, int number) {
  if (number == 1) {
    return location;
  }
  const std::string extension = std::filesystem::path(location).extension().string();
  std::string path = location.substr(0, location.size() - extension.size());
  return path.append(1, '-').append(std::to_string(number)).append(extension);
}

}  // namespace mpfkf
