#pragma once

#include <cstdint>
#include <span>
#include <variant>

#include "stats.h"

namespace mpfkf {

/// One field of the element's `stats`, and one name of mpfkf_get().
struct Statistic {
  /// The type that it holds is the field's.
  using Value = std::variant<bool, std::int64_t, std::uint64_t, double>;

  const char* name;
  Value (*read)(const Stats&);
  const char* help;
};

std::span<const Statistic> all_statistics();

}  // namespace mpfkf
