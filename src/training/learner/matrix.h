#pragma once

// Products of matrices whose widths are constants. They take half the time of OpenBLAS's at these
// sizes. A matrix is any range of Rows.

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <ranges>
#include <vector>

#include "dsp/planes.h"

namespace mpfkf::learner {

template <std::size_t kWidth>
using Row = std::array<float, kWidth>;
template <std::size_t kHeight, std::size_t kWidth>
using Matrix = std::array<Row<kWidth>, kHeight>;
template <std::size_t kWidth>
using Rows = std::vector<Row<kWidth>, CacheLineAllocator<Row<kWidth>>>;

/// Calls `body` for each index. No call may read what another one writes.
template <std::size_t kCount, typename Body>
[[gnu::always_inline]] inline void across(Body body) {
#pragma omp simd
  for (std::size_t i = 0; i < kCount; ++i) {
    body(i);
  }
}

namespace detail {

// The floats of a register, and how many registers may hold sums.
#if defined(__AVX512F__)
inline constexpr std::size_t kFloats = 16;
inline constexpr std::size_t kSums = 24;
#elif defined(__AVX__)
inline constexpr std::size_t kFloats = 8;
inline constexpr std::size_t kSums = 12;
#else
inline constexpr std::size_t kFloats = 4;
inline constexpr std::size_t kSums = 12;
#endif
using Vector [[gnu::vector_size(kFloats * sizeof(float))]] = float;

// So many rows of a strip stay in the first cache.
inline constexpr std::size_t kDepth = 128;

// Adds to as many whole tiles of kHeight rows as fit, and leaves the rest to lower tiles.
template <std::size_t kHeight, std::size_t kStrip, typename Left, typename Out>
void add_tiles(Left left, const Row<kStrip>* right, std::size_t depth, std::size_t row,
               std::size_t end, Out out) {
  constexpr std::size_t kVectors = kStrip / kFloats;
  for (; row + kHeight <= end; row += kHeight) {
    std::array<Vector, kHeight * kVectors> sums;
#pragma GCC unroll 24
    for (std::size_t i = 0; i < sums.size(); ++i) {
      std::memcpy(&sums[i], out(row + i / kVectors) + i % kVectors * kFloats, sizeof(Vector));
    }
    for (std::size_t k = 0; k < depth; ++k) {
#pragma GCC unroll 24
      for (std::size_t i = 0; i < sums.size(); ++i) {
        Vector part;
        std::memcpy(&part, &right[k][i % kVectors * kFloats], sizeof part);
        sums[i] += left(row + i / kVectors, k) * part;
      }
    }
#pragma GCC unroll 24
    for (std::size_t i = 0; i < sums.size(); ++i) {
      std::memcpy(out(row + i / kVectors) + i % kVectors * kFloats, &sums[i], sizeof(Vector));
    }
  }
  if constexpr (kHeight > 1) {
    add_tiles<kHeight * 2 / 3>(left, right, depth, row, end, out);
  }
}

template <typename Left, std::size_t kWidth>
[[gnu::flatten, gnu::noinline]] void add_product(Left left, const Row<kWidth>* right,
                                                 std::size_t depth, Row<kWidth>* out,
                                                 std::size_t height) {
  constexpr std::size_t kStrip = std::min(kWidth, kSums / 6 * kFloats);
  constexpr std::size_t kHeight = std::min<std::size_t>(kSums * kFloats / kStrip, 12);
  static_assert(kWidth % kStrip == 0 && kStrip % kFloats == 0);
  if constexpr (kStrip == kWidth) {
    add_tiles<kHeight>(left, right, depth, 0, height, [=](std::size_t i) { return out[i].data(); });
  } else {
    alignas(kCacheLine) Matrix<kDepth, kStrip> strip;
    for (std::size_t first = 0; first < depth; first += kDepth) {
      const std::size_t count = std::min(kDepth, depth - first);
      for (std::size_t column = 0; column < kWidth; column += kStrip) {
        for (std::size_t k = 0; k < count; ++k) {
          across<kStrip>([&](std::size_t j) { strip[k][j] = right[first + k][column + j]; });
        }
        add_tiles<kHeight>([=](std::size_t i, std::size_t k) { return left(i, first + k); },
                           strip.data(), count, 0, height,
                           [=](std::size_t i) { return &out[i][column]; });
      }
    }
  }
}

}  // namespace detail

/// out += left * right.
void add_product(const auto& left, const auto& right, auto&& out) {
  detail::add_product([rows = left.data()](std::size_t i, std::size_t k) { return rows[i][k]; },
                      right.data(), right.size(), out.data(), out.size());
}

/// out += transposed(left) * right.
void add_transposed_product(const auto& left, const auto& right, auto&& out) {
  detail::add_product([rows = left.data()](std::size_t i, std::size_t k) { return rows[k][i]; },
                      right.data(), right.size(), out.data(), out.size());
}

template <std::size_t kIn, std::size_t kOut>
struct Dense {
  void apply(const auto& in, auto&& out) const {
    std::ranges::fill(out, bias);
    add_product(in, weights, out);
  }

  /// For a layer's gradient: adds what these inputs and the gradient of their outputs give.
  void gather(const auto& in, const auto& out) {
    add_transposed_product(in, out, weights);
    for (const Row<kOut>& row : out) {
      across<kOut>([&](std::size_t i) { bias[i] += row[i]; });
    }
  }

  /// What takes the gradient of the outputs to that of the inputs.
  Rows<kIn> transposed() const {
    Rows<kIn> result(kOut);
    for (std::size_t first = 0; first < kIn; first += kLineFloats) {
      for (std::size_t out = 0; out < kOut; ++out) {
        for (std::size_t in = first; in < first + kLineFloats; ++in) {
          result[out][in] = weights[in][out];
        }
      }
    }
    return result;
  }

  Matrix<kIn, kOut> weights;
  Row<kOut> bias;
};

}  // namespace mpfkf::learner
