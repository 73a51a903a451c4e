#pragma once

#include <cstddef>
#include <cstdint>

#include "analysis/grid.h"
#include "dsp/spectra.h"

namespace mpfkf {

/// Tells which of two signals that hold the same sound is the echo of the other.
///
/// An echo holds all of its cause, and more: the room's tail, noise, other voices. So once the two
/// are brought to one level in each band, the echo is often far the louder, and the cause never.
class Causality {
 public:
  /// The mean excess of each over the other, in factors of 2 beyond those that chance gives.
  struct Excess {
    float reference;
    float microphone;
    float overlap;  ///< Of their powers: 1 for one signal, and under a half for unrelated ones.
  };

  explicit Causality(const Grid& grid);

  /// Each takes the next frame, or null for silence.
  void push_reference(const ConstSpectrum* spectrum) { reference_.push(spectrum); }
  void push_microphone(const ConstSpectrum* spectrum) { microphone_.push(spectrum); }

  /// Over about the last second, with the microphone later by `hops`, which is not above 0.
  Excess compare(double hops) const;

  void restart() { reference_.count = microphone_.count = 0; }

 private:
  struct Powers {
    void push(const ConstSpectrum* spectrum);
    float at(std::int64_t frame, std::size_t band) const;

    Planes frames;
    std::int64_t count = 0;
  };

  Powers reference_;
  Powers microphone_;
};

}  // namespace mpfkf
