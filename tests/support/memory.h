#pragma once

#include <malloc.h>
#include <unistd.h>

#include <fstream>
#include <stdexcept>

namespace mpfkf::test {

inline constexpr double kMebibyte = 1 << 20;

/// What the process has allocated and not freed, whether or not it has touched it.
inline double heap_mib() {
  const auto heap = mallinfo2();
  return (heap.uordblks + heap.hblkhd) / kMebibyte;
}

inline double resident_mib() {
  double mapped_pages = 0.0;
  double resident_pages = 0.0;
  if (!(std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages)) {
    throw std::runtime_error("cannot read /proc/self/statm");
  }
  return resident_pages * sysconf(_SC_PAGESIZE) / kMebibyte;
}

}  // namespace mpfkf::test
