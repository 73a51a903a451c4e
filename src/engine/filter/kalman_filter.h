#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include "dsp/fft.h"
#include "filter/far_spectra.h"
#include "filter/filter_config.h"
#include "filter/filter_state.h"

namespace mpfkf {

/// The Markov model of equation (7), applied to one partition at a time.
class TransitionModel {
 public:
  virtual ~TransitionModel() = default;

  /// Multiplies W by A and P by A^2, and adds Psi_delta to P.
  virtual void advance(std::size_t row, Spectrum weights, std::span<float> covariance) = 0;

  /// Whether the outer G is to be applied to a row before that.
  virtual bool wants_constraint(std::size_t /*row*/) const { return true; }
};

/// The partitioned-block frequency-domain Kalman filter of Fan and Lu, "Improving
/// partition-block-based acoustic echo canceler in under-modeling scenarios", from every far
/// channel into one microphone channel. Equation numbers in this folder are the paper's. This class
/// is the equations and nothing else: the covariances of both noises come from outside.
class KalmanFilter {
 public:
  struct Gains {
    float step;      ///< L/M in equation (10).
    float learning;  ///< L/M in equation (11).
    /// c: wherever the inner G is applied, mu_b[k] <= c / max_k |X_b[k]|^2. Infinity gives equation
    /// (27) as printed.
    float step_bound;
    /// kappa: there too, mu_b[k] <= kappa times the mean of mu_b, weighted by |X_b E|^2.
    float mean_bound = std::numeric_limits<float>::infinity();
    /// The part of the steady tones' mean uncertainty that adds to Psi_SS in every bin.
    float leakage = 0.0F;
    /// The part of its neighbours' uncertainty that a bin sees as its own.
    float neighbours = 0.0F;
    /// P shrinks as if FarSpectra::novelty() were at least this.
    float least_novelty = 1.0F;
  };

  /// The outer constraint and the model reach each partition once in `period` blocks.
  KalmanFilter(const FilterConfig& config, const Gains& gains, std::size_t period);

  /// Estimates the echo of the newest block. Returns what the same taps make of the sample before
  /// it.
  float predict(const FarSpectra& far, std::span<float> echo);

  /// Updates W and P from the error of the last prediction.
  void correct(const FarSpectra& far, ConstSpectrum error, std::span<const float> noise,
               TransitionModel& model);

  /// The sum of P_b |X_b|^2 at the last prediction: the echo that the filter expects to miss.
  std::span<const float> uncertainty() const { return uncertainty_[0]; }

  /// The last correct() finished a round through the partitions.
  bool round_ended() const { return turn_ == 0; }

  const FilterState& state() const { return state_; }
  FilterState& change_state() {
    drop_look_ahead();
    return state_;
  }

  /// To be called unless the next prediction's X_b are those of the last correction, moved by one.
  void drop_look_ahead() { looked_ahead_ = false; }

 private:
  /// For the prediction of the newest block, or with a `lead` of 1 of the next.
  void add_to_sums(const FarSpectra& far, std::size_t channel, std::size_t b, std::size_t lead);
  void correct_plainly(const FarSpectra& far, std::size_t channel, std::size_t b);
  void correct_and_add(const FarSpectra& far, std::size_t channel, std::size_t begin,
                       std::size_t end);
  template <std::size_t kCount>
  void correct_together(const FarSpectra& far, std::size_t channel, std::size_t first);
  void correct_constrained(ConstSpectrum x, ConstSpectrum error, std::size_t row,
                           Spectrum gradient);

  FilterConfig config_;
  Gains gains_;
  std::size_t period_;
  std::size_t bins_;
  Fft fft_;
  FilterState state_;
  Spectra sum_;         // Of X_b W_b.
  Planes sum_of_p_;     // Of P_b |X_b|^2.
  Planes uncertainty_;  // The finished sum_of_p_.
  Planes step_;         // mu_b / P_b, which all partitions share.
  Planes learning_;     // The step times equation (11)'s factor.
  Spectra scaled_error_;
  std::size_t turn_ = 0;
  bool looked_ahead_ = false;
};

}  // namespace mpfkf
