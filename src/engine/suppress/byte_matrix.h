#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace mpfkf {

/// The rows that a matrix of bytes stores side by side, and the columns that it stores together.
inline constexpr std::size_t kRowGroup = 64;
inline constexpr std::size_t kColumnGroup = 4;
/// The largest weight. Two products with unsigned bytes then add up within 16 bits.
inline constexpr int kLargestWeight = 63;

/// Multiplies a matrix by a vector, exactly. The weights lie by group of rows, group of columns,
/// row and column, which is how a processor's byte products take them. Both sizes are whole groups.
void multiply_bytes(const std::int8_t* weights, std::span<const std::uint8_t> in,
                    std::span<std::int32_t> out);

}  // namespace mpfkf
