#pragma once

#include <cmath>

namespace mpfkf {

/// The factor on an amplitude that a gain in dB stands for.
inline float amplitude(float db) {
  return std::pow(10.0F, db / 20.0F);
}

}  // namespace mpfkf
