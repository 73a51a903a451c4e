#include "echo_canceller.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "cue_maker.h"
#include "dsp/denormals.h"
#include "dsp/loops.h"
#include "echo_model.h"
#include "filter/subtractor.h"
#include "output/meter.h"
#include "output/output_stage.h"
#include "suppress/suppressor.h"

namespace mpfkf {
namespace {

// The filter has converged when it removes this much while the far end talks alone.
constexpr float kConvergedDb = 10.0F;
// A tail with more of the echo's energy than this holds the filter below 20 dB.
constexpr float kLongTail = 0.01F;
// A chance likeness is not worth a warning.
constexpr double kSwappedS = 1.0;
// An echo is never 60 dB above its reference.
constexpr float kLargestTap = 1000.0F;
// The suppressor leaves no block more than this many times as loud as it was.
constexpr float kLoudestSuppressed = 10.0F;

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
  void suppress(Block& block) const;
  bool analysing() const { return holding_ || controls_.voice_detection; }

  FilterConfig config_;
  Controls controls_;
  EchoModel model_;
  std::vector<Subtractor> subtractors_;
  CueMaker cue_maker_;
  Suppressor suppressor_;
  OutputStage output_;
  Meter meter_;

  Planes echo_;
  std::vector<ChannelCues> cues_;
  Block block_;
  Block held_;  // Waits for the suppressor's next frame.
  bool holding_;
};

EchoCanceller::Stages::Stages(const FilterConfig& config, const Controls& controls)
    : config_(config),
      controls_(controls),
      model_(config, controls),
      subtractors_(config.near_channels, Subtractor(config.block_s(), config.simd)),
      cue_maker_(config),
      suppressor_(config.sample_rate_hz, config.block_length, config.near_channels, config.simd),
      output_(controls.bypass),
      meter_(config.block_s(), config.simd),
      echo_(config.near_channels, config.block_length),
      cues_(config.near_channels),
      block_(config.near_channels, config.block_length),
      held_(block_),
      holding_(controls.suppression != Suppression::kOff) {}

EchoCanceller::Output EchoCanceller::Stages::process(std::span<const float> near,
                                                     std::span<float> out) {
  const FlushDenormals flush;
  block_.microphone.take(near, config_.simd);
  if (block_.microphone.frames > 0) {
    model_.estimate(block_.microphone, echo_);
  } else {
    echo_.fill(0.0F);
  }
  subtract();
  if (analysing()) {
    analyse();
  }
  if (holding_) {
    std::swap(block_, held_);
    suppress(block_);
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
  const std::size_t count = model_.filter().idle() ? 0 : config_.block_length;
  for (std::size_t channel = 0; channel < cues_.size(); ++channel) {
    const AdaptiveFilter& path = model_.filter().paths()[channel];
    cues_[channel] = {.error = block_.cleaned[channel],
                      .echo = echo_[channel].first(count),
                      .weight = subtractors_[channel].weight(),
                      .uncertainty = count > 0 ? path.uncertainty() : std::span<const float>(),
                      .late_echo = path.late_echo().power(),
                      .gain_bound = path.levels().gain_bound(),
                      .unsteadiness = subtractors_[channel].gain_spread(),
                      .clipped = block_.microphone.clipped};
  }
  suppressor_.analyse(cue_maker_.make(model_), cues_, controls_.suppression);
}

void EchoCanceller::Stages::suppress(Block& block) const {
  for (std::size_t channel = 0; channel < block.cleaned.rows(); ++channel) {
    const auto removal = suppressor_.removal(channel);
    if (removal.empty()) {
      continue;
    }
    const auto samples = block.cleaned[channel];
    const float before = std::max(energy(config_.simd, samples),
                                  energy(config_.simd, block.microphone.samples[channel]));
    const float left = sum_over(config_.simd, samples.size(), [=](std::size_t n) {
      samples[n] -= removal[n];
      return samples[n] * samples[n];
    });
    // A frame spreads what is done to a loud block into a quiet one beside it, and comfort noise
    // into the start of a mute.
    if (left > before && (left > kLoudestSuppressed * before ||
                          energy(config_.simd, held_.microphone.samples[channel]) == 0.0F)) {
      multiply(config_.simd, samples, std::sqrt(before / left));
    }
    block.touched = true;
  }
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
  stages_->suppressor_.drop_removals();
  stages_->holding_ = stages_->controls_.suppression != Suppression::kOff;
}

void EchoCanceller::clear_reference() {
  stages_->model_.clear_reference();
}

void EchoCanceller::reset() {
  stages_->model_.reset();
  stages_->meter_.forget_levels();
  stages_->suppressor_.reset();
}

Stats EchoCanceller::stats() const {
  using State = EchoState::State;
  const EchoModel& model = stages_->model_;
  const EchoState& state = model.state();
  const double rate_hz = stages_->config_.sample_rate_hz;
  Stats stats;
  stages_->meter_.fill(stats);
  stats.delay_s = model.aligner().delay() / rate_hz;
  stats.drift_ppm = 1e6 * model.drift();
  stats.reference_missing = model.aligner().missing_frames();
  stats.near_active = stages_->analysing() && stages_->suppressor_.near_active();
  stats.echo_found = state.echo_found();
  if (stats.echo_found) {
    stats.reference_late_s = static_cast<double>(model.aligner().late_frames()) / rate_hz;
  }
  if (state.state() == State::kTracking) {
    stats.converged = model.observer().fit().best_erle_db() >= kConvergedDb;
    stats.tail_too_long = std::ranges::any_of(
        model.filter().paths(),
        [](const AdaptiveFilter& path) { return path.late_echo().fraction() > kLongTail; });
  } else if (state.state() == State::kCopied) {
    stats.wiring = Wiring::kSameSignal;
  } else if (state.state() == State::kReversed && state.talk_s() > kSwappedS) {
    stats.wiring = Wiring::kSwapped;
  }
  return stats;
}

double EchoCanceller::drifted_s() const {
  return stages_->model_.aligner().drifted() / stages_->config_.sample_rate_hz;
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

void EchoCanceller::tap_features(FeatureTap tap) {
  stages_->suppressor_.set_tap(std::move(tap));
}

double EchoCanceller::echo_path_start_s() const {
  return stages_->model_.aligner().first_tap() / stages_->config_.sample_rate_hz;
}

}  // namespace mpfkf
