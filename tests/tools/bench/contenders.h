#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "tools/common/canceller.h"

namespace mpfkf::test {

struct Contender {
  /// A peer's, or one of these. Those of the element may go on with properties as in a launch line.
  ///   element
  ///   element-s16      With 16-bit buffers.
  ///   element-ahead    With 9 s of far end waiting. It is there to be weighed, and finds no echo.
  ///   engine
  ///   engine-avx2      With no wider instruction set than that.
  ///   filter
  ///   filter-baseline  On the processor's baseline instruction set.
  std::string name;
  int rate_hz;
  std::size_t far_channels;
  std::size_t near_channels;
};

/// Only the element takes more than one channel.
std::unique_ptr<Canceller> make_canceller(const Contender& contender);

}  // namespace mpfkf::test
