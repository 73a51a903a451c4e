#pragma once

#include <cstddef>
#include <span>

#include "dsp/loops.h"
#include "dsp/planes.h"

namespace mpfkf {

/// Adds a channel to a mix, or begins the mix with channel 0. The weights are unequal, so that
/// channels in antiphase do not cancel.
inline void mix_in(Simd simd, std::size_t channel, std::span<const float> from,
                   std::span<float> to) {
  const float weight = 1.0F / static_cast<float>(1 + channel % 2);
  const float kept = channel == 0 ? 0.0F : 1.0F;
  for_each_index(simd, to.size(), [=](std::size_t n) { to[n] = kept * to[n] + weight * from[n]; });
}

/// The mix of as many samples from `begin` on as `scratch` holds, which one channel does not need.
inline std::span<const float> mix_down(Simd simd, const Planes& planes, std::size_t begin,
                                       std::span<float> scratch) {
  if (planes.rows() == 1) {
    return planes[0].subspan(begin, scratch.size());
  }
  for (std::size_t channel = 0; channel < planes.rows(); ++channel) {
    mix_in(simd, channel, planes[channel].subspan(begin), scratch);
  }
  return scratch;
}

}  // namespace mpfkf
