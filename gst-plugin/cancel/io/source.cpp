#include "cancel/io/source.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <stdexcept>
#include <system_error>

namespace mpfkf::cancel {

void require_readable(const std::string& path) {
  if (const bool readable = access(path.c_str(), R_OK) == 0;
      !readable || std::filesystem::is_directory(path)) {
    throw std::system_error(readable ? EISDIR : errno, std::generic_category(),
                            "cannot read " + path);
  }
  if (!std::filesystem::is_regular_file(path)) {
    throw std::invalid_argument("cannot read " + path +
                                " twice, since it is a pipe or a device. Save it to a file first");
  }
}

std::vector<std::byte> pick_channels(std::span<const std::byte> audio,
                                     const gst::AudioFormat& format,
                                     const std::vector<std::size_t>& channels) {
  const std::size_t width = format.sample_bytes();
  const std::size_t bpf = format.bpf();
  std::vector<std::byte> picked(audio.size() / bpf * channels.size() * width);
  auto to = picked.begin();
  for (; audio.size() >= bpf; audio = audio.subspan(bpf)) {
    for (const std::size_t channel : channels) {
      to = std::copy_n(&audio[channel * width], width, to);
    }
  }
  return picked;
}

}  // namespace mpfkf::cancel
