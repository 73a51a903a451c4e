#pragma once

#include <cstddef>

#include "analysis/cells.h"
#include "analysis/grid.h"

namespace mpfkf {

/// Spectral flux: where in the spectrum a tick is louder than those before it.
class Onsets {
 public:
  /// Single cells up to 2 kHz, where harmonics are, and groups of three above.
  static constexpr std::size_t kSize = 96;

  struct Onset {
    FixedFloats<kSize> pattern;  ///< A vector of at most unit length.
    float strength;              ///< The square of that length.
  };

  explicit Onsets(const Grid& grid);

  Onset take(const Cells& power);
  void take_silence() { lately_.fill(0.0F); }

 private:
  FixedFloats<kSize> lately_{};
  float level_decay_;
  float level_ = 0.0F;
};

}  // namespace mpfkf
