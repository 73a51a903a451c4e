#include "filter/adaptive_path.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The factors in equations (10) and (11), where the paper has L/M = 0.5. A diagonal P ignores how
// alike the partitions of speech are, so it must shrink more slowly than the taps move.
constexpr float kStep = 1.15F;
constexpr float kLearning = 0.38F;
// c and kappa; see PathFilter::Gains. What the inner G smears adds up, so all partitions that have
// it share the last value.
constexpr float kStepBound = 2.0F;
constexpr float kMeanBound = 2.0F;
constexpr float kSharedMeanBound = 8.0F;
// Each partition is constrained once in this time.
constexpr double kRoundS = 0.088;
// Psi_SS must rise within the first blocks of a near-end word.
constexpr double kObservationNoiseS = 0.02;
// P(0) of the whole path, over the largest gain that the levels allow.
constexpr float kInitialUncertainty = 1.3F;
// After a change of path, P of the whole path over its gain, and P of a bin over its own power.
constexpr float kChangedUncertainty = 0.5F;
constexpr float kChangedOwnUncertainty = 0.5F;
// P of a bin over its own power, when old taps are put back, when the taps are rescaled, and when
// they were learnt before the delay was found.
constexpr float kRestoredUncertainty = 0.003F;
constexpr float kOutgrownUncertainty = 0.02F;
constexpr float kDoubtedUncertainty = 1.0F;
// A partition with this part of the strongest one's energy matters.
constexpr float kOnsetRatio = 0.1F;
// Each step of likeness above the first value counts as this much agreement between corrections,
// until P accounts for this many times the error.
constexpr float kLikeEcho = 0.68F;
constexpr float kLikeAgreement = 4.0F;
constexpr float kEnoughUncertainty = 2.0F;
// How often good taps are saved, for the case that the delay jumps.
constexpr double kCheckpointS = 0.5;

float mean_bound(const FilterConfig& config) {
  const std::size_t partitions =
      config.algorithm == Algorithm::kMpfkfFull ? config.partition_count : 1;
  return std::min(kMeanBound, kSharedMeanBound / static_cast<float>(partitions));
}

}  // namespace

AdaptivePath::AdaptivePath(const FilterConfig& config)
    : config_(config),
      period_(steps_in(kRoundS, config.block_s())),
      noise_smoothing_(smoothing(config.block_s(), kObservationNoiseS)),
      fft_(config.block_length, config.simd),
      filter_(config, {kStep, kLearning, kStepBound, mean_bound(config)}, period_),
      process_noise_(config, period_),
      convergence_(config.block_s()),
      late_echo_(config),
      likeness_(config),
      checkpoint_(config),
      error_(1, config.block_length),
      noise_(error_.bins()),
      passed_(config.block_length),
      microphone_bass_(config.block_s()),
      echo_bass_(config.block_s()) {
  reset();
}

void AdaptivePath::predict(const FarSpectra& far, std::span<float> echo) {
  filter_.predict(far, echo);
  if (!std::isfinite(energy(config_.simd, echo) + energy(config_.simd, filter_.uncertainty()))) {
    reset();
    filter_.predict(far, echo);
  }
  late_echo_.update(far);
}

void AdaptivePath::adapt(const FarSpectra& far, std::span<const float> microphone,
                         std::span<const float> echo) {
  Convergence::Powers powers = remove_bass(microphone, echo);
  if (powers.microphone < kTinyPower) {  // Muted, which says nothing of the room.
    hold();
    return;
  }
  for (std::size_t row = 0, b = 0; row < config_.rows(); ++row) {
    powers.far += process_noise_.share(row) * far.power(b);
    b = b + 1 < config_.partition_count ? b + 1 : 0;
  }
  std::ranges::fill(fft_.first_half(), 0.0F);
  fft_.forward(error_[0]);
  convergence_.update(powers);

  estimate_observation_noise();
  process_noise_.set_excited(convergence_.excited());
  filter_.correct(far, error_[0], noise_, process_noise_);
  if (filter_.round_ended()) {
    process_noise_.end_round(convergence_.gain_bound(), unexplained_echo());
    late_echo_.fit(filter_.state(), process_noise_.energies());
  }
  supervise();
}

void AdaptivePath::hold() {
  filter_.drop_look_ahead();
  just_lost_ = false;
}

std::size_t AdaptivePath::onset() const {
  const auto energies = process_noise_.energies();
  const float threshold = kOnsetRatio * std::ranges::max(energies);
  for (std::size_t b = 0; b < config_.partition_count; ++b) {
    for (std::size_t row = b; row < energies.size(); row += config_.partition_count) {
      if (energies[row] >= threshold) {
        return b * config_.block_length;
      }
    }
  }
  return 0;
}

// Leaves the error in the second half of the transform's samples.
Convergence::Powers AdaptivePath::remove_bass(std::span<const float> microphone,
                                              std::span<const float> echo) {
  const auto error = fft_.second_half();
  const std::span<float> passed = passed_;
  const float microphone_bass = microphone_bass_.take(config_.simd, microphone);
  const float echo_bass = echo_bass_.take(config_.simd, echo);
  for_each_index(config_.simd, error.size(), [=](std::size_t n) {
    passed[n] = microphone[n] - microphone_bass;
    error[n] = passed[n] - (echo[n] - echo_bass);
  });
  const float scale = 1.0F / static_cast<float>(error.size());
  return {.microphone = scale * energy(config_.simd, passed),
          .error = scale * energy(config_.simd, error),
          .echo = scale * sum_over(config_.simd, error.size(), [=](std::size_t n) {
                    return (passed[n] - error[n]) * (passed[n] - error[n]);
                  })};
}

// An error that looks like the reference is echo, and P must be large enough to account for it.
float AdaptivePath::unexplained_echo() const {
  const float likeness = likeness_.now() - kLikeEcho;
  if (likeness <= 0.0F) {
    return 0.0F;
  }
  const auto uncertainty = filter_.uncertainty();
  const float expected = std::reduce(uncertainty.begin(), uncertainty.end());
  const float found = std::reduce(noise_.begin(), noise_.end()) + kTinyPower;
  return kLikeAgreement * likeness * std::max(0.0F, 1.0F - expected / (kEnoughUncertainty * found));
}

void AdaptivePath::estimate_observation_noise() {
  const ConstSpectrum error = error_[0];
  float* noise = noise_.data();
  const float weight = noise_smoothing_;
  for_each_index(config_.simd, noise_.size(),
                 [=](std::size_t k) { noise[k] += weight * (norm(error[k]) - noise[k]); });
}

void AdaptivePath::supervise() {
  since_checkpoint_s_ += config_.block_s();
  just_lost_ = convergence_.failing() && !lost_;
  if (convergence_.failing()) {
    // Only once: a filter that fails again before it has cancelled has too large a step.
    if (!std::exchange(lost_, true)) {
      convergence_.lost();
      raise_covariance(kChangedUncertainty * convergence_.gain_bound(), kChangedOwnUncertainty);
    }
    scale_taps(std::clamp(convergence_.best_scale(), 0.0F, 1.0F));
  } else if (convergence_.outgrown()) {
    scale_taps(convergence_.best_scale());
    raise_covariance(0.0F, kOutgrownUncertainty);
  } else if (since_checkpoint_s_ >= kCheckpointS && convergence_.healthy()) {
    checkpoint_ = filter_.state();
    has_checkpoint_ = true;
    lost_ = false;
    since_checkpoint_s_ = 0.0;
  }
  if (convergence_.excited()) {
    follow_gain_bound();
  }
}

// Until an echo is proven, P keeps the scale of the levels, which may move by orders of magnitude
// as either end begins to talk.
void AdaptivePath::follow_gain_bound() {
  const float gain = convergence_.gain_bound();
  constexpr float kWorthFollowing = 2.0F;
  const bool starting =
      aligned_ ? convergence_.gain_is_new() && !convergence_.cancelling() : !convergence_.proven();
  if (starting && gain > kWorthFollowing * assumed_gain_) {
    raise_covariance(kInitialUncertainty * gain, 0.0F);
    assumed_gain_ = gain;
  } else if (kWorthFollowing * gain < assumed_gain_) {
    PathState& state = filter_.change_state();
    for (std::size_t row = 0; row < config_.rows(); ++row) {
      const auto p = state.covariance[row];
      const float most = kInitialUncertainty * gain * process_noise_.share(row);
      for_each_index(config_.simd, p.size(), [=](std::size_t k) { p[k] = smaller(p[k], most); });
    }
    assumed_gain_ = gain;
  }
}

void AdaptivePath::scale_taps(float factor) {
  PathState& state = filter_.change_state();
  for (std::size_t row = 0; row < config_.rows(); ++row) {
    const Spectrum w = state.weights[row];
    for_each_index(config_.simd, state.weights.bins(),
                   [=](std::size_t k) { w.set(k, factor * w[k]); });
  }
  process_noise_.restart(state, aligned_);
  convergence_.taps_changed(factor);
}

void AdaptivePath::raise_covariance(float gain, float of_own_power) {
  PathState& state = filter_.change_state();
  for (std::size_t row = 0; row < config_.rows(); ++row) {
    const auto p = state.covariance[row];
    const ConstSpectrum w = state.weights[row];
    const float least = gain * process_noise_.share(row);
    for_each_index(config_.simd, p.size(),
                   [=](std::size_t k) { p[k] = larger(p[k], least + of_own_power * norm(w[k])); });
  }
}

void AdaptivePath::reset() {
  PathState& state = filter_.change_state();
  state.weights.clear();
  state.covariance.fill(0.0F);
  std::ranges::fill(noise_, 0.0F);
  convergence_ = Convergence(config_.block_s());
  late_echo_.clear();
  likeness_.reset();
  microphone_bass_ = echo_bass_ = Bass(config_.block_s());
  assumed_gain_ = 0.0F;
  has_checkpoint_ = aligned_ = false;
  process_noise_.restart(state, aligned_);
}

void AdaptivePath::shift(std::ptrdiff_t frames, std::span<float> scratch) {
  PathState& state = filter_.change_state();
  state.shift(frames, fft_, scratch);
  has_checkpoint_ = false;
  since_checkpoint_s_ = kCheckpointS;
  process_noise_.restart(state, aligned_);
  // The partitions that came in know nothing yet.
  for (std::size_t row = 0; row < config_.rows(); ++row) {
    if (const auto p = state.covariance[row]; p[0] == 0.0F) {
      std::ranges::fill(p, convergence_.gain_bound() * process_noise_.share(row));
    }
  }
}

void AdaptivePath::doubt() {
  aligned_ = true;
  PathState& state = filter_.change_state();
  const bool cancelling = convergence_.cancelling();
  if (!cancelling) {
    scale_taps(0.0F);
  }
  process_noise_.restart(state, aligned_);
  state.covariance.fill(0.0F);
  assumed_gain_ = convergence_.gain_bound();
  raise_covariance(kInitialUncertainty * assumed_gain_, kDoubtedUncertainty);
  if (!cancelling) {
    convergence_.realigned();
  }
}

void AdaptivePath::restore() {
  if (!has_checkpoint_) {
    doubt();
    return;
  }
  filter_.change_state() = checkpoint_;
  process_noise_.restart(checkpoint_, aligned_);
  raise_covariance(0.0F, kRestoredUncertainty);
  convergence_.taps_changed(1.0F);
}

}  // namespace mpfkf
