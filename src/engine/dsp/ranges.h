#pragma once

#include <cstddef>

#include "dsp/quad.h"

namespace mpfkf {
namespace detail {

// Four lanes whose sum is that of the values from kBegin to kEnd.
template <std::size_t kBegin, std::size_t kEnd>
Quad partial_sums(const float* values) {
  constexpr std::size_t kCount = kEnd - kBegin;
  if constexpr (kCount > 4) {
    return load_quad(values + kBegin) + partial_sums<kBegin + 4, kEnd>(values);
  } else if constexpr (kCount == 1) {
    return Quad{values[kBegin]};
  } else {
    // No value past the range is read, except after the first few.
    constexpr std::size_t kFrom = kEnd < 4 ? 0 : kEnd - 4;
    constexpr auto kLane = [](std::size_t lane) {
      return static_cast<int>(kFrom + lane >= kBegin && kFrom + lane < kEnd ? lane : 4 + lane);
    };
    return pick<kLane(0), kLane(1), kLane(2), kLane(3)>(load_quad(values + kFrom), Quad{});
  }
}

template <std::size_t kFirst, std::size_t kSecond, std::size_t kThird, std::size_t kFourth,
          std::size_t kEnd>
Quad four_means(const float* values) {
  const Quad shares{1.0F / (kSecond - kFirst), 1.0F / (kThird - kSecond), 1.0F / (kFourth - kThird),
                    1.0F / (kEnd - kFourth)};
  return shares * add_pairs(add_pairs(partial_sums<kFirst, kSecond>(values),
                                      partial_sums<kSecond, kThird>(values)),
                            add_pairs(partial_sums<kThird, kFourth>(values),
                                      partial_sums<kFourth, kEnd>(values)));
}

}  // namespace detail

/// The mean of `values` between each of `kEdges` and the next. The ranges come in fours, and none
/// is empty.
template <const auto& kEdges, std::size_t kFirst = 0>
void range_means(const float* values, float* means) {
  static_assert(kEdges.size() % 4 == 1);
  if constexpr (kFirst + 1 < kEdges.size()) {
    store_quad(detail::four_means<kEdges[kFirst], kEdges[kFirst + 1], kEdges[kFirst + 2],
                                  kEdges[kFirst + 3], kEdges[kFirst + 4]>(values),
               means + kFirst);
    range_means<kEdges, kFirst + 4>(values, means);
  }
}

/// The floats that fill_ranges() may overwrite after the last range.
inline constexpr std::size_t kRangeSpill = 3;

/// Fills each range with its one of `values`.
template <const auto& kEdges>
void fill_ranges(const float* values, float* out) {
  constexpr std::size_t kRanges = kEdges.size() - 1;
#pragma GCC unroll 32
  for (std::size_t range = 0; range < kRanges; ++range) {
    const float value = values[range];
    for (std::size_t n = kEdges[range]; n < kEdges[range + 1]; n += 4) {
      store_quad(Quad{value, value, value, value}, out + n);
    }
  }
}

}  // namespace mpfkf
