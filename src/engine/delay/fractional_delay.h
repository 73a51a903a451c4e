#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "dsp/planes.h"
#include "input/reference_history.h"

namespace mpfkf {

/// Reads blocks of the reference at a delay that need not be a whole number of frames.
class FractionalDelay {
 public:
  /// The interpolation reads this many frames to either side.
  static constexpr std::int64_t kReach = 16;

  explicit FractionalDelay(std::size_t block_length);

  /// A whole delay gives the samples as they are.
  void read(const ReferenceHistory& history, std::int64_t position, double delay, Planes& block);

 private:
  struct Kernels;

  std::shared_ptr<const Kernels> kernels_;
  Floats samples_;
};

}  // namespace mpfkf
