#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <span>
#include <vector>

namespace mpfkf {

inline constexpr std::size_t kCacheLine = 64;
inline constexpr std::size_t kLineFloats = kCacheLine / sizeof(float);

constexpr std::size_t rounded_up(std::size_t length, std::size_t multiple) {
  return (length + multiple - 1) / multiple * multiple;
}

/// Rounds a length up to whole 256-bit vectors, so that a loop over it has no scalar remainder.
constexpr std::size_t padded(std::size_t length) {
  constexpr std::size_t kLanes = 8;
  return rounded_up(length, kLanes);
}

/// The distance between rows of so many floats, which puts each at the start of a cache line.
constexpr std::size_t row_stride(std::size_t length) {
  return rounded_up(length, kLineFloats);
}

template <typename T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kCacheLine};

  CacheLineAllocator() = default;
  template <typename U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const CacheLineAllocator&) const = default;
};

using Floats = std::vector<float, CacheLineAllocator<float>>;

/// As Floats, where the length is a constant.
template <std::size_t kLength>
struct alignas(kCacheLine) FixedFloats : std::array<float, kLength> {};

/// Rows of equal length (channels, partitions), zeroed, each aligned as Floats are. There may be a
/// gap between one row and the next.
class Planes {
 public:
  Planes(std::size_t rows, std::size_t length)
      : rows_(rows), length_(length), stride_(row_stride(length)), values_(rows * stride_) {}

  std::size_t rows() const { return rows_; }
  std::size_t length() const { return length_; }

  std::span<float> operator[](std::size_t row) { return {values_.data() + row * stride_, length_}; }
  std::span<const float> operator[](std::size_t row) const {
    return {values_.data() + row * stride_, length_};
  }

  void fill(float value) { std::fill(values_.begin(), values_.end(), value); }

 private:
  std::size_t rows_;
  std::size_t length_;
  std::size_t stride_;
  Floats values_;
};

}  // namespace mpfkf
