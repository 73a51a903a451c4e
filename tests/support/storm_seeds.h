#pragma once

#include <cstdlib>

namespace mpfkf::test {

/// How many seeds a stress test takes. ./run soak sets MPFKF_STORM_SEEDS to far more than usual.
inline unsigned storm_seeds(unsigned usual) {
  const char* wanted = std::getenv("MPFKF_STORM_SEEDS");
  return wanted != nullptr ? static_cast<unsigned>(std::strtoul(wanted, nullptr, 10)) : usual;
}

}  // namespace mpfkf::test
