#include "echo_canceller.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "dsp/denormals.h"
#include "dsp/loops.h"
#include "dsp/windowed_spectra.h"
#include "echo_model.h"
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
// For this much of the far end's talk, a filter that has only begun to learn leaves most of the
// echo.
constexpr double kUnsettledS = 0.5;
// A chance likeness is not worth a warning.
constexpr double kSwappedS = 1.0;
// An echo is never 60 dB above its reference.
constexpr float kLargestTap = 1000.0F;
// The suppressor leaves no block more than 0.4 dB above the microphone.
constexpr float kLoudestSuppressed = 1.1F;

void keep_below(float most_energy, std::span<float> block, Simd simd) {
  if (const float found = energy(simd, block); found > most_energy) {
    multiply(simd, block, std::sqrt(most_energy / found));
  }
}

void require_channels(const FilterConfig& config, std::size_t near_channel,
                      std::size_t far_channel) {
  if (near_channel >= config.near_channels || far_channel >= config.far_channels) {
    throw std::out_of_range("there is no such channel");
  }
}

FilterConfig filter_config(const Config& config) {
  validate(config);
  return {.sample_rate_hz = config.sample_rate_hz,
          .block_length = block_length_of(config),
          .partition_count = config.partition_count,
          .spare_partitions = spare_partitions(config),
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
  void subtract();
  void analyse();
  void suppress();
  EchoCues cues(std::size_t channel) const;
  bool unsettled() const;
  bool suppressing() const;

  FilterConfig config_;
  Controls controls_;
  EchoModel model_;
  std::vector<Subtractor> subtractors_;
  WindowedSpectra error_spectra_;
  WindowedSpectra echo_spectra_;
  std::vector<Suppressor> suppressors_;
  OutputStage output_;
  Meter meter_;

  Planes echo_;
  Block block_;
  Block held_;  // Waits for the suppressor's next frame.
  bool holding_;
  std::size_t blocks_ = 0;
};

EchoCanceller::Stages::Stages(const FilterConfig& config, const Controls& controls)
    : config_(config),
      controls_(controls),
      model_(config, controls),
      subtractors_(config.near_channels, Subtractor(config.block_s(), config.simd)),
      error_spectra_(config.near_channels, config.block_length, config.simd),
      echo_spectra_(config.near_channels, config.block_length, config.simd),
      output_(controls.bypass),
      meter_(config.block_s(), config.simd),
      echo_(config.near_channels, config.block_length),
      block_(config.near_channels, config.block_length),
      held_(block_),
      holding_(controls.suppression != Suppression::kOff) {
  for (unsigned channel = 0; channel < config.near_channels; ++channel) {
    suppressors_.emplace_back(config.block_s(), config.block_length, channel, config.simd);
  }
}

EchoCanceller::Output EchoCanceller::Stages::process(std::span<const float> near,
                                                     std::span<float> out) {
  const FlushDenormals flush;
  block_.microphone.take(near, config_.simd);
  const std::size_t frames = block_.microphone.frames;
  if (frames > 0) {
    model_.estimate(block_.microphone, echo_);
    subtract();
  } else {
    echo_.fill(0.0F);
    block_.cleaned.fill(0.0F);
  }
  if (holding_) {
    analyse();
    suppress();
    std::swap(block_, held_);
  }
  if (block_.microphone.frames == 0) {
    return Output::kPending;
  }
  const bool changed = output_.emit(block_, controls_.bypass, out);
  if (model_.filter().excited()) {
    meter_.measure_output(block_.microphone.samples,
                          changed ? block_.cleaned : block_.microphone.samples);
  }
  return changed ? Output::kCleaned : Output::kUntouched;
}

void EchoCanceller::Stages::subtract() {
  const MicrophoneBlock& microphone = block_.microphone;
  block_.touched = false;
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    block_.touched |= subtractors_[channel].subtract(microphone.samples[channel], echo_[channel],
                                                     model_.trust(), block_.cleaned[channel]);
  }
  meter_.watch(!model_.filter().idle(), microphone.clipped);
  if (model_.filter().excited()) {
    meter_.measure_filter(microphone.samples, block_.cleaned);
  }
}

void EchoCanceller::Stages::analyse() {
  const bool listening = ++blocks_ % kListeningBlocks == 0;
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    if (suppressing()) {
      error_spectra_.analyse(channel, block_.cleaned[channel]);
      echo_spectra_.analyse(channel, echo_[channel]);
      continue;
    }
    echo_spectra_.skip(channel, echo_[channel]);
    if (listening) {
      error_spectra_.analyse(channel, block_.cleaned[channel]);
      suppressors_[channel].listen(error_spectra_[channel], kListeningBlocks);
    } else {
      error_spectra_.skip(channel, block_.cleaned[channel]);
    }
  }
}

void EchoCanceller::Stages::suppress() {
  for (std::size_t channel = 0; channel < echo_.rows(); ++channel) {
    const auto older = held_.cleaned[channel];
    const float filtered = energy(config_.simd, older);
    if (suppressing()) {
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
  const AdaptivePath& path = model_.filter().paths()[channel];
  const Observer& observer = model_.observer();
  return {.error = error_spectra_[channel],
          .echo = echo_spectra_[channel],
          .uncertainty = path.uncertainty(),
          .late_echo = path.late_echo().power(),
          .unsteadiness = subtractors_[channel].gain_spread(),
          .likeness = observer.likeness().now(),
          .lasting_likeness = observer.likeness().lately(),
          .erle_db = observer.fit().best_erle_db(),
          .unsettled = unsettled(),
          .clipped = block_.microphone.clipped};
}

bool EchoCanceller::Stages::unsettled() const {
  const EchoState& state = model_.state();
  const bool starting =
      state.state() == EchoState::State::kSearching || state.state() == EchoState::State::kHeard ||
      state.state() == EchoState::State::kLearning || state.state() == EchoState::State::kLost;
  return starting && state.talk_s() < kUnsettledS && model_.filter().excited();
}

bool EchoCanceller::Stages::suppressing() const {
  return controls_.suppression != Suppression::kOff && !model_.filter().idle() &&
         (model_.state().echo_found() || unsettled());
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
  stages.holding_ |= controls.suppression != Suppression::kOff;
  stages.controls_ = controls;
  stages.model_.set_controls(controls);
}

std::int64_t EchoCanceller::position() const {
  return stages_->model_.aligner().position();
}

EchoCanceller::Window EchoCanceller::reference_window() const {
  return {stages_->model_.aligner().window_begin(), stages_->model_.aligner().window_end()};
}

void EchoCanceller::write_reference(std::int64_t position, std::span<const float> far) {
  const FlushDenormals flush;
  stages_->model_.aligner().write(position, far);
}

EchoCanceller::Output EchoCanceller::process(std::span<const float> near, std::span<float> out) {
  return stages_->process(near, out);
}

void EchoCanceller::seek(std::int64_t position) {
  stages_->model_.aligner().seek(position);
  stages_->held_.microphone.frames = 0;
  stages_->holding_ = stages_->controls_.suppression != Suppression::kOff;
}

void EchoCanceller::clear_reference() {
  stages_->model_.clear_reference();
}

void EchoCanceller::reset() {
  stages_->model_.reset();
  stages_->meter_.forget_levels();
  std::ranges::for_each(stages_->suppressors_, &Suppressor::reset);
}

Stats EchoCanceller::stats() const {
  using State = EchoState::State;
  const EchoModel& model = stages_->model_;
  const EchoState& state = model.state();
  const double rate_hz = stages_->config_.sample_rate_hz;
  Stats stats;
  stages_->meter_.fill(stats);
  stats.delay_s = model.aligner().delay() / rate_hz;
  stats.drifted_s = model.aligner().drifted() / rate_hz;
  stats.drift_ppm = 1e6 * model.drift();
  stats.reference_missing = model.aligner().missing_frames();
  stats.echo_found = state.echo_found();
  if (stats.echo_found) {
    stats.reference_late_s = static_cast<double>(model.aligner().late_frames()) / rate_hz;
  }
  if (state.state() == State::kTracking) {
    stats.converged = model.observer().fit().best_erle_db() >= kConvergedDb;
    stats.tail_too_long = std::ranges::any_of(model.filter().paths(), [](const AdaptivePath& path) {
      return path.late_echo().fraction() > kLongTail;
    });
  } else if (state.state() == State::kCopied) {
    stats.wiring = Wiring::kSameSignal;
  } else if (state.state() == State::kReversed && state.talk_s() > kSwappedS) {
    stats.wiring = Wiring::kSwapped;
  }
  return stats;
}

std::vector<float> EchoCanceller::echo_path(std::size_t near_channel,
                                            std::size_t far_channel) const {
  require_channels(stages_->config_, near_channel, far_channel);
  return stages_->model_.filter().taps(near_channel, far_channel);
}

void EchoCanceller::set_echo_path(std::size_t near_channel, std::size_t far_channel,
                                  std::span<const float> taps, double start_s) {
  require_channels(stages_->config_, near_channel, far_channel);
  if (taps.empty()) {
    throw std::invalid_argument("the echo path has no taps");
  }
  if (!std::ranges::all_of(taps, [](float tap) { return std::fabs(tap) <= kLargestTap; })) {
    throw std::invalid_argument("a tap of the echo path is not a number, or larger than 1000");
  }
  if (!std::isfinite(start_s)) {
    throw std::invalid_argument("the echo path's start is not a number");
  }
  const FlushDenormals flush;
  stages_->model_.set_path(near_channel, far_channel, taps, start_s);
}

double EchoCanceller::echo_path_start_s() const {
  return stages_->model_.aligner().first_tap() / stages_->config_.sample_rate_hz;
}

}  // namespace mpfkf
