#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "support/canceller.h"

namespace mpfkf::test {

struct Contender {
  /// "element" or "element-s16", with any properties as in a launch line, "engine", "filter",
  /// "filter-baseline" (on the processor's baseline instruction set), or the name of a peer.
  std::string name;
  int rate_hz;
  std::size_t far_channels;
  std::size_t near_channels;
};

/// Only the element takes more than one channel.
std::unique_ptr<Canceller> make_canceller(const Contender& contender);

}  // namespace mpfkf::test
