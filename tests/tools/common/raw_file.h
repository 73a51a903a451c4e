#pragma once

#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "support/signals.h"

/// Native 32-bit floats, the form in which the Python tools hand audio to their C++ halves.
namespace mpfkf::test {

inline Signal read_raw(const std::filesystem::path& path) {
  Signal samples(std::filesystem::file_size(path) / sizeof(float));
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(samples.data()), samples.size() * sizeof(float))) {
    throw std::runtime_error("cannot read " + path.string());
  }
  return samples;
}

inline void write_raw(const std::filesystem::path& path, Samples samples) {
  std::ofstream file(path, std::ios::binary);
  if (!file.write(reinterpret_cast<const char*>(samples.data()), samples.size_bytes()).flush()) {
    throw std::runtime_error("cannot write " + path.string());
  }
}

}  // namespace mpfkf::test
