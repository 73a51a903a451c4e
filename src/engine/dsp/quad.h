#pragma once

#include <cstring>

namespace mpfkf {

/// Four floats, for the few loops that reorder values. Every processor does that in one step within
/// four lanes, while the wider shuffles that a compiler would choose are slow on many.
using Quad = float __attribute__((vector_size(4 * sizeof(float))));

inline Quad load_quad(const float* from) {
  Quad quad;
  std::memcpy(&quad, from, sizeof quad);
  return quad;
}

inline void store_quad(Quad quad, float* to) {
  std::memcpy(to, &quad, sizeof quad);
}

/// Lanes 0 to 3 are those of `a`, and 4 to 7 those of `b`.
template <int... kLane>
Quad pick(Quad a, Quad b) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, kLane...);
#else
  using Lanes = int __attribute__((vector_size(sizeof(Quad))));
  return __builtin_shuffle(a, b, Lanes{kLane...});
#endif
}

/// The sums of neighbouring lanes: two of `a`, then two of `b`.
inline Quad add_pairs(Quad a, Quad b) {
  return pick<0, 2, 4, 6>(a, b) + pick<1, 3, 5, 7>(a, b);
}

}  // namespace mpfkf
