#include "echo_canceller.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "align/aligner.h"
#include "align/drift_tracker.h"
#include "dsp/denormals.h"
#include "dsp/loops.h"
#include "dsp/smoothing.h"
#include "dsp/windowed_spectra.h"
#include "filter/kalman_filter.h"
#include "filter/subtractor.h"
#include "meter.h"
#include "output_stage.h"
#include "suppress/suppressor.h"

namespace mpfkf {
namespace {

// Without echo, one frame in this many is enough to follow the background.
constexpr std::size_t kListeningBlocks = 4;
// The filter has converged when it removes this much while the far end talks alone.
constexpr float kConvergedDb = 10.0F;
// A tail with more of the echo's energy than this holds the filter below 20 dB.
constexpr float kLongTail = 0.01F;
// The suppressor leaves no block more than 0.4 dB above the microphone.
constexpr float kLoudestSuppressed = 1.1F;

void keep_below(float most_energy, std::span<float> block, Simd simd) {
  if (const float found = energy(simd, block); found > most_energy) {
    const float factor = std::sqrt(most_energy / found);
    for_each_index(simd, block.size(), [=](std::size_t n) { block[n] *= factor; });
  }
}

FilterConfig filter_config(const Config& config) {
  validate(config);
  return {.sample_rate_hz = config.sample_rate_hz,
          .block_length = block_length_of(config),
          .partition_count = config.partition_count,
          .far_channels = config.far_channels,
          .near_channels = config.near_channels,
          .algorithm = config.algorithm,
          .simd = config.simd};
}

}  // namespace

class EchoCanceller::Stages {
 public:
  Stages(const FilterConfig& config, const Controls& controls);

 private:
  friend class EchoCanceller;

  Output process(std::span<const float> near, std::span<float> out);
  void read_reference();
  void align();
  void realign(const Realignment& realignment, bool forget);
  FilterReport report() const;
  void cancel();
  void analyse();
  void suppress();
  EchoCues cues(std::size_t channel) const;
  bool echo_found(std::size_t channel) const;
  bool suppressing(std::size_t channel) const;

  FilterConfig config_;
  Controls controls_;
  Aligner aligner_;
  DriftTracker drift_;
  KalmanFilter filter_;
  std::vector<Subtractor> subtractors_;
  WindowedSpectra error_spectra_;
  WindowedSpectra echo_spectra_;
  std::vector<Suppressor> suppressors_;
  OutputStage output_;
  Meter meter_;

  Planes far_;
  Floats far_power_;
  Planes echo_;
  Planes old_echo_;
  Block block_;
  Block held_;  // Waits for the suppressor's next frame.
  bool holding_;
  bool delay_changed_ = false;
  bool reset_wanted_ = false;
  std::size_t blocks_ = 0;
};

EchoCanceller::Stages::Stages(const FilterConfig& config, const Controls& controls)
    : config_(config),
      controls_(controls),
      aligner_({config.sample_rate_hz, config.block_length, config.partition_count,
                config.far_channels, config.simd}),
      drift_(config.sample_rate_hz, config.block_length, config.partition_count, config.simd),
      filter_(config),
      subtractors_(config.near_channels, Subtractor(config.block_s(), config.simd)),
      error_spectra_(config.near_channels, config.block_length, config.simd),
      echo_spectra_(config.near_channels, config.block_length, config.simd),
      output_(controls.bypass),
      meter_(config.block_s(), config.simd),
      far_(config.far_channels, config.block_length),
      far_power_(padded_bins(config.block_length)),
      echo_(config.near_channels, config.block_length),
      old_echo_(echo_),
      block_(config.near_channels, config.block_length),
      held_(block_),
      holding_(controls.suppression != Suppression::kOff) {
  for (unsigned channel = 0; channel < config.near_channels; ++channel) {
    suppressors_.emplace_back(config.block_s(), config.block_length, channel, config.simd);
  }
  filter_.set_transition_factor(controls.transition_factor);
  aligner_.apply(aligner_.assume_delay(controls.delay_s, controls.auto_delay));
}

EchoCanceller::Output EchoCanceller::Stages::process(std::span<const float> near,
                                                     std::span<float> out) {
  const FlushDenormals flush;
  block_.microphone.take(near, config_.simd);
  const std::size_t frames = block_.microphone.frames;
  if (frames > 0) {
    read_reference();
    filter_.predict(echo_);
    align();
    cancel();
  } else {
    echo_.fill(0.0F);
    block_.cleaned.fill(0.0F);
  }
  analyse();
  const bool tracking = controls_.drift_compensation && frames > 0;
  aligner_.advance(frames, tracking ? drift_.advance(filter_.paths().front().energies()) : 0.0);

  if (holding_) {
    suppress();
    std::swap(block_, held_);
  }
  if (block_.microphone.frames == 0) {
    return Output::kPending;
  }
  const bool changed = output_.emit(block_, controls_.bypass, out);
  if (filter_.excited()) {
    meter_.measure_output(block_.microphone.samples,
                          changed ? block_.cleaned : block_.microphone.samples);
  }
  return changed ? Output::kCleaned : Output::kUntouched;
}

void EchoCanceller::Stages::read_reference() {
  std::size_t age = aligner_.take_stale_blocks();
  if (age > 0) {
    aligner_.read(age + 1, far_);
    filter_.rewind(age, far_);
  }
  do {
    aligner_.read(age, far_);
    filter_.push(far_);
  } while (age-- > 0);
}

void EchoCanceller::Stages::align() {
  if (delay_changed_ || reset_wanted_) {
    realign(aligner_.assume_delay(controls_.delay_s, controls_.auto_delay), reset_wanted_);
    delay_changed_ = reset_wanted_ = false;
  } else if (controls_.auto_delay) {
    if (const auto realignment = aligner_.search(block_.microphone.samples, report())) {
      realign(*realignment, false);
    }
  }
}

FilterReport EchoCanceller::Stages::report() const {
  FilterReport report{.onset = config_.partition_count * config_.block_length};
  for (const AdaptivePath& path : filter_.paths()) {
    report.healthy |= path.convergence().healthy();
    report.failing |= path.just_lost();
    if (path.convergence().cancelling()) {
      report.cancelling = true;
      report.onset = std::min(report.onset, path.onset());
    }
  }
  return report;
}

void EchoCanceller::Stages::realign(const Realignment& realignment, bool forget) {
  aligner_.apply(realignment);
  if (forget) {
    drift_.reset();
    meter_.forget_levels();
    std::ranges::for_each(filter_.paths(), &AdaptivePath::reset);
    std::ranges::for_each(suppressors_, &Suppressor::reset);
  } else if (realignment.kind == Realignment::Kind::kJumped) {
    drift_.doubt_timing();
    std::ranges::for_each(filter_.paths(), &AdaptivePath::restore);
  } else {
    filter_.shift(std::lround(realignment.frames));
    if (realignment.kind == Realignment::Kind::kFound) {
      drift_.settle();
      std::ranges::for_each(filter_.paths(), &AdaptivePath::doubt);
    }
  }
  // The estimate goes over from the old alignment to the new one within this block.
  std::swap(echo_, old_echo_);
  read_reference();
  filter_.predict(echo_);
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    fade_from(old_echo_[channel], echo_[channel]);
  }
  filter_.hold_next();
}

void EchoCanceller::Stages::cancel() {
  const MicrophoneBlock& microphone = block_.microphone;
  if (microphone.repaired || microphone.frames < config_.block_length ||
      (aligner_.starved() && aligner_.echo_heard())) {
    filter_.hold_next();
  }
  filter_.adapt(microphone.samples, echo_);

  block_.touched = false;
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    std::ranges::fill(echo_[channel].subspan(microphone.frames), 0.0F);
    block_.touched |= subtractors_[channel].subtract(microphone.samples[channel], echo_[channel],
                                                     echo_found(channel), block_.cleaned[channel]);
  }
  meter_.watch(!filter_.idle(), microphone.clipped);
  if (filter_.excited()) {
    meter_.measure_filter(microphone.samples, block_.cleaned);
  }
}

void EchoCanceller::Stages::analyse() {
  const bool listening = ++blocks_ % kListeningBlocks == 0 && holding_;
  if (!filter_.idle()) {
    filter_.far().windowed_power(far_power_);
  }
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    const bool tracking = controls_.drift_compensation && filter_.excited() && echo_found(channel);
    if (!filter_.idle()) {
      error_spectra_.analyse(channel, block_.cleaned[channel]);
      echo_spectra_.analyse(channel, echo_[channel]);
      filter_.paths()[channel].review(error_spectra_[channel], far_power_);
    } else if (listening) {
      error_spectra_.analyse(channel, block_.cleaned[channel]);
      echo_spectra_.skip(channel, echo_[channel]);
    } else {
      error_spectra_.skip(channel, block_.cleaned[channel]);
      echo_spectra_.skip(channel, echo_[channel]);
    }
    if (tracking && block_.touched) {
      drift_.observe(error_spectra_[channel], echo_spectra_[channel]);
    }
    if (listening && !suppressing(channel)) {
      suppressors_[channel].listen(error_spectra_[channel], kListeningBlocks);
    }
  }
}

void EchoCanceller::Stages::suppress() {
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    const auto older = held_.cleaned[channel];
    const float filtered = energy(config_.simd, older);
    if (suppressing(channel)) {
      suppressors_[channel].suppress(cues(channel), controls_.suppression, older);
    } else if (!suppressors_[channel].pass(older)) {
      continue;
    }
    held_.touched = true;
    // A frame spreads what is done to a loud block into a quiet one beside it.
    const float heard = energy(config_.simd, held_.microphone.samples[channel]);
    keep_below(std::max(filtered, kLoudestSuppressed * heard), older, config_.simd);
  }
}

EchoCues EchoCanceller::Stages::cues(std::size_t channel) const {
  const AdaptivePath& path = filter_.paths()[channel];
  return {.error = error_spectra_[channel],
          .echo = echo_spectra_[channel],
          .uncertainty = path.uncertainty(),
          .late_echo = path.late_echo().power(),
          .unsteadiness = subtractors_[channel].gain_spread(),
          .likeness = path.likeness().now(),
          .lasting_likeness = path.likeness().lately(),
          .erle_db = path.convergence().best_erle_db(),
          .unsettled = path.convergence().unsettled(),
          .clipped = block_.microphone.clipped};
}

bool EchoCanceller::Stages::echo_found(std::size_t channel) const {
  return aligner_.echo_heard() || filter_.paths()[channel].convergence().proven();
}

bool EchoCanceller::Stages::suppressing(std::size_t channel) const {
  return controls_.suppression != Suppression::kOff && !filter_.idle() &&
         (echo_found(channel) || filter_.paths()[channel].convergence().unsettled());
}

EchoCanceller::EchoCanceller(const Config& config, const Controls& controls)
    : stages_(std::make_unique<Stages>(filter_config(config), controls)) {}

EchoCanceller::~EchoCanceller() = default;

std::size_t EchoCanceller::block_length() const {
  return stages_->config_.block_length;
}

std::size_t EchoCanceller::latency_frames() const {
  return block_length() * (stages_->holding_ ? 2 : 1);
}

void EchoCanceller::set_controls(const Controls& controls) {
  Stages& stages = *stages_;
  stages.delay_changed_ |= controls.delay_s != stages.controls_.delay_s;
  stages.holding_ |= controls.suppression != Suppression::kOff;
  stages.controls_ = controls;
  stages.filter_.set_transition_factor(controls.transition_factor);
}

std::int64_t EchoCanceller::position() const {
  return stages_->aligner_.position();
}

EchoCanceller::Window EchoCanceller::reference_window() const {
  return {stages_->aligner_.window_begin(), stages_->aligner_.window_end()};
}

void EchoCanceller::write_reference(std::int64_t position, std::span<const float> far) {
  const FlushDenormals flush;
  stages_->aligner_.write(position, far);
}

EchoCanceller::Output EchoCanceller::process(std::span<const float> near, std::span<float> out) {
  return stages_->process(near, out);
}

void EchoCanceller::seek(std::int64_t position) {
  stages_->aligner_.seek(position);
  stages_->held_.microphone.frames = 0;
  stages_->holding_ = stages_->controls_.suppression != Suppression::kOff;
}

void EchoCanceller::clear_reference() {
  stages_->aligner_.clear_reference();
}

void EchoCanceller::reset() {
  stages_->reset_wanted_ = true;
}

Stats EchoCanceller::stats() const {
  const Stages& stages = *stages_;
  Stats stats;
  stages.meter_.fill(stats);
  stats.delay_s = stages.aligner_.delay_s();
  stats.drifted_s = stages.aligner_.drifted_s();
  stats.drift_ppm = stages.controls_.drift_compensation ? 1e6 * stages.drift_.drift() : 0.0;
  stats.reference_missing = stages.aligner_.missing_frames();
  for (std::size_t channel = 0; channel < stages.config_.near_channels; ++channel) {
    const AdaptivePath& path = stages.filter_.paths()[channel];
    const bool proven = path.convergence().proven() && !stages.reset_wanted_;
    stats.echo_found |= stages.echo_found(channel) && !stages.reset_wanted_;
    stats.converged |= proven && path.convergence().best_erle_db() >= kConvergedDb;
    stats.tail_too_long |= proven && path.late_echo().fraction() > kLongTail;
  }
  stats.reference_late_s = stats.echo_found ? stages.aligner_.late_s() : 0.0;
  return stats;
}

std::vector<float> EchoCanceller::echo_path(std::size_t near_channel,
                                            std::size_t far_channel) const {
  const FilterConfig& config = stages_->config_;
  if (near_channel >= config.near_channels || far_channel >= config.far_channels) {
    throw std::out_of_range("there is no such channel");
  }
  std::vector<float> taps = stages_->filter_.taps(near_channel, far_channel);
  if (stages_->reset_wanted_) {
    std::ranges::fill(taps, 0.0F);
  }
  return taps;
}

double EchoCanceller::echo_path_start_s() const {
  return stages_->aligner_.first_tap_s();
}

}  // namespace mpfkf
