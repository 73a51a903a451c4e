#include "filter/adaptive_filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The factor in equation (10), where the paper has L/M = 0.5. A larger one converges faster on
// speech.
constexpr float kStep = 1.5F;
// The same with the inner G in every partition, which bears less.
constexpr float kFullStep = 0.6F;
// The factor in equation (11). A diagonal P ignores how alike the partitions of speech are, so it
// must shrink more slowly than the taps move.
constexpr float kLearning = 0.52F;
// c of KalmanFilter::Gains: the limit of stability of a normalised gradient step.
constexpr float kStepBound = 2.0F;
// Its kappa, which keeps the inner G from carrying a voice into bins whose step is still large.
constexpr float kMeanBound = 2.0F;
// What the inner G smears adds up, so all partitions that have it share this much kappa.
constexpr float kSharedMeanBound = 24.0F;
// They share it with so many more, so that up to eight of them each get the whole of kMeanBound.
constexpr float kSharers = 4.0F;
// A tone leaks into all bins at a block's edges, and the filter would oscillate if each corrected
// for it.
constexpr float kLeakage = 0.4F;
// A strong bin leaks this much into the next, which must not take that for evidence of its own.
constexpr float kNeighbours = 0.1F;
// Each partition is constrained once in this time.
constexpr double kRoundS = 0.088;
// Psi_SS must rise within the first blocks of a near-end word.
constexpr double kObservationNoiseS = 0.02;
// No bin's Psi_SS is below this part of the mean. A band that resampling has left empty holds only
// what the block's edges leak into it, and would learn from that at full step while both ends talk.
constexpr float kNoiseRange = 1e-4F;
// P(0) of the whole path, over the largest gain that the levels allow.
constexpr float kInitialUncertainty = 1.3F;
// After a change of path, P of the whole path over its gain: the new one is as loud, and unknown.
constexpr float kChangedUncertainty = 1.0F;
// P of a bin over its own power then: two unrelated taps differ by twice their power.
constexpr float kChangedOwnUncertainty = 2.0F;
// A filter's best moments flatter it, so a second loudspeaker may be this much more than they
// leave.
constexpr float kArrivalMargin = 10.0F;
// The same when the known room is put back. Its delay is right to a part of a sample.
constexpr float kRestoredUncertainty = 0.003F;
// The same for taps from outside, which were saved on another day.
constexpr float kGivenUncertainty = 0.01F;
// The same for taps that were learnt before the delay was found, and may be all wrong.
constexpr float kDoubtedUncertainty = 1.0F;
// The spectrograms of two unrelated voices correlate up to this.
constexpr float kLikeEcho = 0.68F;
// Each step of correlation above that counts as this much agreement between corrections.
constexpr float kLikeAgreement = 4.0F;
// It counts only until P accounts for this many times the error.
constexpr float kEnoughUncertainty = 2.0F;
// Where P accounts for this many times the error, no agreement raises it.
constexpr float kAmpleUncertainty = 3e4F;
// The error's block is faded in and out over this part of it. Its edges would spread a low sound
// over all bins, and the taps would learn to answer that with a click.
constexpr float kTaperShare = 0.06F;

float mean_bound(const FilterConfig& config) {
  const std::size_t partitions =
      config.algorithm == Algorithm::kMpfkfFull ? config.partition_count : 1;
  return std::min(kMeanBound, kSharedMeanBound / (kSharers + static_cast<float>(partitions)));
}

}  // namespace

AdaptiveFilter::AdaptiveFilter(const FilterConfig& config, const Levels& levels)
    : config_(config),
      period_(steps_in(kRoundS, config.block_s())),
      noise_smoothing_(smoothing(config.block_s(), kObservationNoiseS)),
      fft_(config.block_length),
      levels_(levels),
      far_(config, true),
      filter_(config,
              {config.algorithm == Algorithm::kMpfkfFull ? kFullStep : kStep, kLearning, kStepBound,
               mean_bound(config), kLeakage, kNeighbours, 0.0F},
              period_),
      process_noise_(config, period_),
      reverb_(config),
      known_(config),
      error_(1, config.block_length),
      noise_(error_.bins()),
      taper_(config.block_length, 1.0F),
      declicker_(config.sample_rate_hz, config.block_length) {
  const auto edge = static_cast<std::size_t>(kTaperShare * static_cast<float>(taper_.size()));
  for (std::size_t n = 0; n < edge; ++n) {
    taper_[n] = taper_[taper_.size() - 1 - n] =
        ease((static_cast<float>(n) + 0.5F) / static_cast<float>(edge));
  }
  reset();
}

std::uint64_t AdaptiveFilter::bytes(const FilterConfig& config) {
  const std::uint64_t bins = padded_bins(config.block_length);
  const std::uint64_t plane = row_stride(bins) * sizeof(float);
  const std::uint64_t spectrum = 2 * plane;
  const std::uint64_t bf16_spectrum = bins * sizeof(float);
  const std::uint64_t state = spectrum + plane;
  const std::uint64_t known_room = bf16_spectrum + bf16_spectrum / 2;
  const std::uint64_t process_noise = spectrum + bf16_spectrum;
  return config.rows() * (state + known_room + process_noise) +
         config.far_channels * config.capacity() * spectrum;
}

void AdaptiveFilter::rewind(std::size_t blocks, const Planes& before) {
  far_.rewind(blocks, before);
  hold();
}

float AdaptiveFilter::far_power() const {
  float power = 0.0F;
  state().for_each_row([&](std::size_t row, std::size_t b, std::size_t) {
    power += process_noise_.share(row) * far_.power(b);
  });
  return power;
}

bool AdaptiveFilter::predict(std::span<float> echo) {
  const float previous = idle() ? 0.0F : filter_.predict(far_, echo);
  const bool finite = idle() || std::isfinite(energy(echo) + energy(uncertainty()));
  if (!finite) {
    clear();
    filter_.predict(far_, echo);
  } else if (idle()) {
    std::ranges::fill(echo, 0.0F);
  } else {
    reverb_.update(far_);
    declicker_.join(previous, echo);
  }
  return finite;
}

void AdaptiveFilter::adapt(std::span<const float> microphone, float offset,
                           std::span<const float> echo, const AdaptationHints& hints) {
  transform_error(microphone, offset, echo);
  estimate_observation_noise();
  process_noise_.set_excited(levels_.excited());
  filter_.correct(far_, error_[0], noise_, process_noise_);
  if (filter_.round_ended()) {
    process_noise_.end_round(levels_.gain_bound(), unexplained_echo(hints.correlation),
                             uncertainty_headroom());
    reverb_.fit(filter_.state(), process_noise_.energies());
  }
  if (levels_.excited()) {
    scale_covariance_to_levels(hints.settled);
  }
}

// Half of the block's mean is taken out with the DC, for rumble. A high-pass filter would turn the
// error's phase and hide its lowest bins. The taps would then go astray there, and add rumble of
// their own to the output.
void AdaptiveFilter::transform_error(std::span<const float> microphone, float offset,
                                     std::span<const float> echo) {
  const float bass = 0.5F * (offset + mean(microphone) - mean(echo));
  with_floats(2 * echo.size(), [&](std::span<float> samples) {
    std::ranges::fill(samples.first(echo.size()), 0.0F);
    for_each_index(echo.size(),
                   [=, taper = taper_.data(), error = samples.last(echo.size())](std::size_t n) {
                     error[n] = taper[n] * (microphone[n] - echo[n] - bass);
                   });
    fft_.forward(samples, error_[0]);
  });
}

// An error that looks like the reference is echo, and P must be large enough to account for it.
float AdaptiveFilter::unexplained_echo(float correlation) const {
  if (correlation <= kLikeEcho) {
    return 0.0F;
  }
  const auto uncertainty = filter_.uncertainty();
  const float expected = std::reduce(uncertainty.begin(), uncertainty.end());
  const float found = std::reduce(noise_.begin(), noise_.end()) + kTinyPower;
  return kLikeAgreement * (correlation - kLikeEcho) *
         std::max(0.0F, 1.0F - expected / (kEnoughUncertainty * found));
}

// The corrections of a filter that converges without noise agree too, and would drive P up until
// one glitch undoes the taps. A steady tone leaves P large whatever the error, and so does not
// count.
float AdaptiveFilter::uncertainty_headroom() const {
  const float expected = dot(filter_.uncertainty(), far_.novelty());
  const float found = std::reduce(noise_.begin(), noise_.end()) + kTinyPower;
  return std::max(0.0F, 1.0F - expected / (kAmpleUncertainty * found));
}

void AdaptiveFilter::estimate_observation_noise() {
  const ConstSpectrum error = error_[0];
  float* noise = noise_.data();
  const float weight = noise_smoothing_;
  const float least = kNoiseRange / static_cast<float>(noise_.size()) *
                      sum_over(noise_.size(), [=](std::size_t k) { return norm(error[k]); });
  for_each_index(noise_.size(), [=](std::size_t k) {
    noise[k] += weight * (larger(norm(error[k]), least) - noise[k]);
  });
}

// Until the taps cancel, P keeps the scale of the levels, which may move by orders of magnitude as
// either end begins to talk.
void AdaptiveFilter::scale_covariance_to_levels(bool settled) {
  const float gain = levels_.gain_bound();
  constexpr float kWorthFollowing = 2.0F;
  if (!settled && gain > kWorthFollowing * assumed_gain_) {
    raise_covariance(kInitialUncertainty * gain, 0.0F);
    assumed_gain_ = gain;
  } else if (kWorthFollowing * gain < assumed_gain_) {
    FilterState& state = filter_.change_state();
    state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
      const auto p = state.covariance[row];
      const float most = kInitialUncertainty * gain * process_noise_.share(row);
      for_each_index(p.size(), [=](std::size_t k) { p[k] = smaller(p[k], most); });
    });
    assumed_gain_ = gain;
  }
}

void AdaptiveFilter::scale_taps(float factor, float covariance_factor) {
  FilterState& state = filter_.change_state();
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    for_each_index(state.weights.bins(),
                   [=, w = state.weights[row], p = state.covariance[row]](std::size_t k) {
                     w.set(k, factor * w[k]);
                     p[k] *= covariance_factor;
                   });
  });
}

void AdaptiveFilter::raise_covariance(float gain, float of_own_power) {
  FilterState& state = filter_.change_state();
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    const auto p = state.covariance[row];
    const ConstSpectrum w = state.weights[row];
    const float least = gain * process_noise_.share(row);
    for_each_index(p.size(),
                   [=](std::size_t k) { p[k] = larger(p[k], least + of_own_power * norm(w[k])); });
  });
}

void AdaptiveFilter::reset() {
  clear();
  known_.remember(state());
}

void AdaptiveFilter::clear() {
  FilterState& state = filter_.change_state();
  state.clear();
  std::ranges::fill(noise_, 0.0F);
  reverb_.clear();
  declicker_.reset();
  assumed_gain_ = 0.0F;
  process_noise_.expect_direct_path(false);
  process_noise_.restart(state);
}

void AdaptiveFilter::shift(std::ptrdiff_t frames, std::size_t second) {
  FilterState& state = filter_.change_state();
  state.shift(frames, second, fft_);
  far_.set_span(state.active.end());
  process_noise_.restart(state);
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    if (const auto p = state.covariance[row]; p[0] == 0.0F) {
      std::ranges::fill(p, levels_.gain_bound() * process_noise_.share(row));
    }
  });
}

void AdaptiveFilter::start_learning(bool keep_taps, bool sharp) {
  scale_taps(keep_taps ? 1.0F : 0.0F, 0.0F);
  process_noise_.expect_direct_path(sharp);
  process_noise_.restart(state());
  assumed_gain_ = levels_.gain_bound();
  raise_covariance(kInitialUncertainty * assumed_gain_, kDoubtedUncertainty);
}

void AdaptiveFilter::expect_arrival(std::size_t partition, float share) {
  FilterState& state = filter_.change_state();
  const float gain = std::min(1.0F, kArrivalMargin * share) * levels_.gain_bound();
  state.for_each_row([&](std::size_t row, std::size_t b, std::size_t) {
    if (b >= partition) {
      const auto p = state.covariance[row];
      const float least = gain * process_noise_.share(row);
      for_each_index(p.size(), [=](std::size_t k) { p[k] = larger(p[k], least); });
    }
  });
}

void AdaptiveFilter::rescale(float factor) {
  declicker_.scale(factor);
  scale_taps(factor, factor * factor);
  process_noise_.rescale(state(), factor);
}

void AdaptiveFilter::doubt(float factor) {
  raise_covariance(kChangedUncertainty * levels_.gain_bound(), kChangedOwnUncertainty);
  shrink(factor);
}

void AdaptiveFilter::shrink(float factor) {
  scale_taps(factor, 1.0F);
  process_noise_.restart(state());
}

void AdaptiveFilter::restore(float factor) {
  known_.restore(filter_.change_state());
  far_.set_span(state().active.end());
  scale_taps(factor, factor * factor);
  process_noise_.restart(state());
  raise_covariance(0.0F, kRestoredUncertainty);
}

void AdaptiveFilter::set_taps(std::size_t far_channel, std::span<const float> taps) {
  FilterState& state = filter_.change_state();
  state.write_taps(far_channel, fft_, taps);
  process_noise_.expect_direct_path(true);
  process_noise_.restart(state);
  state.covariance.fill(0.0F);
  const auto energies = process_noise_.energies();
  raise_covariance(kGivenUncertainty * std::reduce(energies.begin(), energies.end()),
                   kGivenUncertainty);
}

}  // namespace mpfkf
