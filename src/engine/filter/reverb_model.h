#pragma once

#include <span>

#include "filter/far_spectra.h"
#include "filter/filter_state.h"

namespace mpfkf {

/// The power of the echo that arrives after the filter's last tap: the reference that has left the
/// filter, through a room that goes on decaying as it does over the filter's second half.
class ReverbModel {
 public:
  explicit ReverbModel(const FilterConfig& config);

  /// Takes the level and the decay from the taps, whose energy in each row is given.
  void fit(const FilterState& state, std::span<const float> energies);

  void update(const FarSpectra& far);
  void clear();

  /// In each bin, on the scale of the sum of P_b |X_b|^2.
  std::span<const float> power() const { return power_; }

  /// The energy past the last tap over that of the taps.
  float fraction() const { return fraction_; }

 private:
  FilterConfig config_;
  std::size_t last_;    // The filter's last partition.
  float decay_ = 0.0F;  // In one block.
  float fraction_ = 0.0F;
  Planes gain_;
  Floats power_;
};

}  // namespace mpfkf
