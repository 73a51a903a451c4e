#pragma once

#include <cstddef>
#include <cstdint>

#include "analysis/reference_analysis.h"
#include "analysis/tick_ring.h"

namespace mpfkf {

/// Tells which of two signals that hold the same sound is the echo of the other.
///
/// An echo holds all of its cause, and more: the room's tail, noise, other voices. So once the two
/// are brought to one level in each band, the echo is often far the louder, and the cause never.
class ExcessEnergy {
 public:
  /// The mean excess of each over the other, in factors of 2 beyond those that chance gives.
  struct Reading {
    float reference;
    float microphone;
    float overlap;  ///< Of their powers: 1 for one signal, and under a half for unrelated ones.
  };

  explicit ExcessEnergy(const ReferenceAnalysis& reference);

  /// Takes a tick of the microphone.
  void push(std::int64_t tick, const Cells& power);

  /// Over about the last second, with the microphone later by `lag` ticks.
  Reading compare(double lag) const;

 private:
  const ReferenceAnalysis& reference_;
  Planes microphone_;
  TickRing ticks_;
};

}  // namespace mpfkf
