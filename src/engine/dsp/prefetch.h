#pragma once

#include <cstddef>

#include "dsp/planes.h"

namespace mpfkf {

/// Asks for memory that is needed soon. A processor does not foresee a walk through short rows, and
/// where many calls share a core, each row is a wait for the main memory. GCC drops any call of a
/// function that does no more than this, unless it is forced inline.
[[gnu::always_inline]] inline void prefetch(const void* first, std::size_t bytes) {
#pragma GCC unroll 8
  for (std::size_t offset = 0; offset < bytes; offset += kCacheLine) {
    __builtin_prefetch(static_cast<const char*>(first) + offset);
  }
}

}  // namespace mpfkf
