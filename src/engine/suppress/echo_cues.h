#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "analysis/cells.h"

namespace mpfkf {

/// What the rest of the engine knows of one channel's echo, beyond a frame's spectra.
struct EchoCues {
  enum class Presence {
    kOutOfReach,  ///< No sound of the reference can be in the microphone now.
    kRuledOut,    ///< Some can, but it is the reference that echoes the microphone.
    kUnlikely,    ///< None has been so far: a headset.
    kLikely,
  };
  static constexpr std::size_t kScalars = 30;

  Presence presence;
  const Cells& peak_reference;  ///< The most power that the reference has lately had, at any delay.
  std::span<const float> uncertainty;  ///< The sum of P_b |X_b|^2; empty if the filter is idle.
  std::span<const float> reverb;       ///< From past the filter's end, on the same scale.
  float gain_bound;                    ///< The most that the path's power gain can be.
  float weight;                        ///< How much of the estimate was subtracted.
  double searched_s;  ///< The far end's talk so far, while the first search for an echo lasts.
  bool far_active;
  bool echo_suspected;  ///< Something in the microphone has lately matched the reference.
  bool loop_suspected;  ///< Our own output seems to come back.
  std::optional<float> round_trip_s;    ///< After which it does, if that is known.
  std::array<float, kScalars> scalars;  ///< The belief and the readings, each of the order of 1.
};

}  // namespace mpfkf
