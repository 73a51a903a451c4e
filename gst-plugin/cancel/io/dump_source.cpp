#include "cancel/io/dump_source.h"

#include <cerrno>
#include <filesystem>
#include <numeric>
#include <stdexcept>
#include <system_error>

#include "interface/dump/dump_format.h"

namespace mpfkf::cancel {

DumpSource::DumpSource(const std::string& path, End end) {
  require_readable(path);
  file_.open(path, std::ios::binary);
  std::string header(DumpFormat::kHeaderBytes, '\0');
  file_.read(header.data(), std::ssize(header));
  const std::optional<DumpFormat> dump = DumpFormat::parse(header);
  if (!dump) {
    throw std::invalid_argument(path + " is not a dump as dump-location writes it");
  }
  const int rate_hz = dump->sample_rate_hz;
  stored_ = {GST_AUDIO_FORMAT_F32LE, rate_hz, dump->channels()};
  channels_.resize(end == End::kFar ? dump->far_channels : dump->near_channels);
  std::iota(channels_.begin(), channels_.end(), end == End::kFar ? 0 : dump->far_channels);
  const double bytes = std::filesystem::file_size(path);
  description_ = {.name = path,
                  .format = {stored_.sample, rate_hz, channels_.size()},
                  .recorded_rate_hz = rate_hz,
                  .stated_length_s = bytes / stored_.bpf() / rate_hz};
}

std::vector<std::byte> DumpSource::read(std::int64_t position, std::int64_t frames) {
  std::vector<std::byte> bytes(frames * stored_.bpf());
  file_.clear();
  file_.seekg(DumpFormat::kHeaderBytes + position * stored_.bpf());
  file_.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes));
  if (file_.bad()) {
    throw std::system_error(errno, std::generic_category(), "cannot read " + description_.name);
  }
  return pick_channels(std::span(bytes).first(file_.gcount()), stored_, channels_);
}

}  // namespace mpfkf::cancel
