#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/bf16_spectra.h"
#include "filter/filter_config.h"
#include "filter/kalman_filter.h"

namespace mpfkf {

/// The model of equation (7) with Psi_delta estimated from the filter's own corrections.
///
/// While P is right, successive corrections are uncorrelated, however loud the near end talks. When
/// the path moves they keep pointing one way. Their correlation gives, band by band, a
/// maximum-likelihood estimate of the error that P lacks; it is spread over the partitions as the
/// room's energy is.
class ProcessNoise final : public TransitionModel {
 public:
  /// advance() reaches each partition once in `period` blocks: one round.
  ProcessNoise(const FilterConfig& config, std::size_t period);

  void set_transition_factor(double a);

  /// Without sound from the far end nothing can be relearnt, so the model is held still.
  void set_excited(bool excited) { excited_ = excited; }

  void advance(std::size_t row, Spectrum weights, std::span<float> covariance) override;

  /// Partitions that hold little of the room change little, so they wait for several rounds.
  bool wants_constraint(std::size_t row) const override;

  /// Turns a round's corrections into the next round's Psi_delta. `known_agreement` is a lower
  /// bound on their correlation, from other evidence. `headroom`, from 0 to 1, is how far P may be
  /// short at all.
  void end_round(float gain_bound, float known_agreement, float headroom);

  /// Takes up a state that was changed from outside.
  void restart(const FilterState& state);

  /// The same for taps that were only multiplied.
  void rescale(const FilterState& state, float factor);

  /// Whether the next restart() expects a direct path in the first partitions of each run.
  void expect_direct_path(bool expected) { direct_path_ = expected; }

  /// The part of a change in the path that is expected in this row. All rows add up to 1.
  float share(std::size_t row) const { return shares_[row]; }

  /// The energy of each row's taps.
  std::span<const float> energies() const { return energies_; }

 private:
  struct Band {
    std::size_t begin;
    std::size_t end;
    float agreement = 0.0F;
  };

  void observe(std::size_t row, ConstSpectrum weights, std::span<const float> covariance);
  void share_out();

  FilterConfig config_;
  std::size_t period_;
  std::size_t bins_;
  float direction_smoothing_;
  float information_smoothing_;
  float agreement_smoothing_;
  float round_s_;
  float decay_ = 1.0F;   // A over one round.
  float spread_ = 0.0F;  // 1 - A^2 over one round.
  std::size_t rounds_ = 0;
  bool excited_ = false;
  bool direct_path_ = false;
  std::vector<float> prior_;
  std::vector<float> energies_;
  std::vector<float> shares_;
  std::vector<bool> watched_;
  std::vector<Band> bands_;
  Spectra last_weights_;
  Bf16Spectra mean_direction_;
  Floats agreement_;
  Floats round_information_;
  Floats information_;
  Floats gain_;   // Of the whole path, summed up over the round.
  Floats noise_;  // Psi_delta of all rows together.
};

}  // namespace mpfkf
