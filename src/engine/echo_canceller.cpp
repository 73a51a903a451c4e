#include "echo_canceller.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <stdexcept>
#include <utility>

#include "beamformer.h"
#include "channel_canceller.h"
#include "dsp/denormals.h"
#include "dsp/loops.h"
#include "input/underrun_monitor.h"
#include "output/block_sink.h"
#include "output/gain_control.h"
#include "output/high_pass.h"
#include "output/meter.h"
#include "output/output_stage.h"

namespace mpfkf {
namespace {

// The filter has converged when it removes this much while the far end talks alone.
constexpr float kConvergedDb = 10.0F;
// A tail with more of the echo's energy than this holds the filter below 20 dB.
constexpr float kLongTail = 0.01F;
// An echo is never 60 dB above its reference.
constexpr float kLargestTap = 1000.0F;

Config validated(const Config& config) {
  validate(config);
  return config;
}

// How much a channel has to say about the call. One that is wired wrongly, as an array's loopback
// is, speaks for it only if no other hears anything.
int rank_of(const ChannelCanceller& channel, const Block& block) {
  const Belief& belief = channel.belief();
  if (channel.state().wiring().copied() || belief.is(Belief::State::kReversed)) {
    return 1;
  }
  if (belief.echo_found()) {
    return belief.taps_trusted() ? 4 : 3;
  }
  return energy(block.microphone.samples) > 0.0F ? 2 : 0;
}

}  // namespace

class EchoCanceller::Stages {
 public:
  Stages(const Config& config, const Controls& controls);

 private:
  friend class EchoCanceller;

  Output process(std::span<const float> near, std::span<float> out);
  void choose_lead();
  void advance(std::size_t frames);
  void finish();
  VoiceLevel::Heard loudest_voice() const;
  ChannelCanceller& checked(std::size_t near_channel, std::size_t far_channel);
  bool suppressing() const { return holding_ || controls_.voice_detection; }
  bool wants_to_hold() const { return controls_.holds_a_block() || beamformer_; }
  // The blocks that go out.
  std::span<Block> outputs() { return std::span(blocks_).first(beamformer_ ? 1 : blocks_.size()); }
  // Calls `visit(suppressor, output)` for each that hears the near end. An array's loopback channel
  // holds a voice too, but not that one.
  template <typename Visit>
  void for_each_listener(const Visit& visit) const {
    if (beamformer_) {
      return visit(beamformer_->suppressor(), blocks_[0]);
    }
    for (std::size_t index = 0; index < channels_.size(); ++index) {
      if (index == lead_ || !channels_[index].state().wiring().copied()) {
        visit(channels_[index].suppressor(), blocks_[index]);
      }
    }
  }
  const ChannelCanceller& lead() const { return channels_[lead_]; }

  FilterConfig config_;
  Controls controls_;
  ReferenceBuffer reference_;
  ReferenceAnalysis analysis_;
  std::deque<ChannelCanceller> channels_;
  std::unique_ptr<Beamformer> beamformer_;
  UnderrunMonitor underruns_;
  std::vector<HighPass> high_passes_;
  GainControl gain_;
  OutputStage output_;
  Meter meter_;

  std::vector<Block> blocks_;
  std::vector<Block> held_;  // Wait for the suppressor's next frame.
  bool holding_ = false;
  BlockSink* recorder_ = nullptr;
  std::size_t lead_ = 0;  // The channel that the statistics and the reference's window follow.
};

EchoCanceller::Stages::Stages(const Config& config, const Controls& controls)
    : config_(filter_config(validated(config))),
      controls_(controls),
      reference_(config.sample_rate_hz, config.far_channels, config_.block_length,
                 config.partition_count),
      analysis_(config.sample_rate_hz, config_.block_length, config.far_channels),
      underruns_(config.sample_rate_hz),
      high_passes_(config.near_channels,
                   HighPass(config.sample_rate_hz, controls.high_pass_filter)),
      gain_(config_.block_s()),
      output_(controls.bypass),
      meter_(config_.block_s()),
      blocks_(config.near_channels, Block(config_.block_length)),
      held_(blocks_) {
  reference_.include_delay(controls.delay_s);
  for (unsigned channel = 0; channel < config.near_channels; ++channel) {
    channels_.emplace_back(config_, controls, reference_, analysis_, channel);
  }
  if (config.combines()) {
    beamformer_ = std::make_unique<Beamformer>(config_, analysis_.grid(), channels_);
    beamformer_->set_controls(controls);
  }
  holding_ = wants_to_hold();
}

EchoCanceller::Output EchoCanceller::Stages::process(std::span<const float> near,
                                                     std::span<float> out) {
  const FlushDenormals flush;
  analysis_.update(reference_);
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    blocks_[channel].microphone.take(near, channel, channels_.size());
    blocks_[channel].position = reference_.position();
    channels_[channel].process(blocks_[channel], suppressing() && !beamformer_);
  }
  if (beamformer_) {
    beamformer_->process(blocks_);
  }
  if (const std::size_t frames = blocks_[0].microphone.frames; frames > 0) {
    choose_lead();
    advance(frames);
  }
  const bool far_active = lead().path().levels().excited();
  meter_.watch(!lead().path().filter().idle(),
               std::ranges::any_of(blocks_, [](const Block& b) { return b.microphone.clipped; }));
  if (far_active) {
    meter_.measure_filter(blocks_[lead_].microphone.samples, blocks_[lead_].cleaned);
  }

  if (holding_) {
    std::swap(blocks_, held_);
  }
  if (blocks_[0].microphone.frames == 0) {
    return Output::kPending;
  }
  finish();
  const bool changed = output_.emit(outputs(), controls_.bypass, out);
  if (recorder_ != nullptr) {
    recorder_->take(blocks_, out.first(blocks_[0].microphone.frames * outputs().size()),
                    reference_);
  }
  if (const Floats& heard = blocks_[lead_].microphone.samples; far_active) {
    meter_.measure_output(heard, changed ? blocks_[beamformer_ ? 0 : lead_].cleaned : heard,
                          changed ? gain_.applied() : 1.0F);
  }
  return changed ? Output::kCleaned : Output::kUntouched;
}

void EchoCanceller::Stages::choose_lead() {
  const auto rank = [&](std::size_t channel) {
    return rank_of(channels_[channel], blocks_[channel]);
  };
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    lead_ = channel != lead_ && rank(channel) > rank(lead_) ? channel : lead_;
  }
}

// All channels have one clock, so those that hear no echo drift with the one that leads.
void EchoCanceller::Stages::advance(std::size_t frames) {
  const auto count = static_cast<std::int64_t>(frames);
  underruns_.update(count, lead().path().aligner().cause() + count, reference_.history().end());
  const double drift = channels_[lead_].path().take_drift();
  for (ChannelCanceller& channel : channels_) {
    const bool own = &channel != &lead() && channel.belief().echo_found();
    channel.path().end_block(own ? channel.path().take_drift() : drift);
  }
  reference_.advance(frames, drift);
}

void EchoCanceller::Stages::finish() {
  for (std::size_t index = 0; index < outputs().size(); ++index) {
    Block& block = blocks_[index];
    if (beamformer_) {
      beamformer_->write(block, held_);
    } else if (holding_) {
      channels_[index].suppressor().subtract(block, held_[index]);
    }
    block.touched |= high_passes_[index].process(
        std::span(block.cleaned).first(block.microphone.frames), controls_.high_pass_filter);
  }
  if (controls_.gain_control) {
    gain_.learn(loudest_voice());
  }
  const std::span<const Block> next = holding_ ? held_ : blocks_;
  gain_.apply(outputs(), beamformer_ ? next.subspan(beamformer_->pivot(), 1) : next,
              controls_.gain_control, controls_.target_level_db);
}

// The loudest channel sets the level, so that a dead one does not count.
VoiceLevel::Heard EchoCanceller::Stages::loudest_voice() const {
  const auto variance = [](std::span<const float> samples) {
    return energy_about(samples, mean(samples)) / static_cast<float>(samples.size());
  };
  VoiceLevel::Heard heard;
  for_each_listener([&](const Suppressor& suppressor, const Block& block) {
    const float power = variance(std::span(block.cleaned).first(block.microphone.frames));
    if (power > heard.power) {
      heard.power = power;
      heard.microphone = variance(block.microphone.samples);
      heard.background = suppressor.background_power();
    }
    heard.voice = std::max(heard.voice, suppressor.voice_probability());
  });
  return heard;
}

ChannelCanceller& EchoCanceller::Stages::checked(std::size_t near_channel,
                                                 std::size_t far_channel) {
  if (near_channel >= channels_.size() || far_channel >= config_.far_channels) {
    throw std::out_of_range("there is no such channel of the microphone or of the reference");
  }
  return channels_[near_channel];
}

EchoCanceller::EchoCanceller(const Config& config, const Controls& controls)
    : stages_(std::make_unique<Stages>(config, controls)) {}

EchoCanceller::~EchoCanceller() {
  record(nullptr);
}

std::size_t EchoCanceller::block_length() const {
  return stages_->config_.block_length;
}

std::size_t EchoCanceller::latency_frames() const {
  return block_length() * (stages_->holding_ ? 2 : 1);
}

const Controls& EchoCanceller::controls() const {
  return stages_->controls_;
}

void EchoCanceller::set_controls(const Controls& controls) {
  Stages& stages = *stages_;
  stages.holding_ |= controls.holds_a_block();
  stages.controls_ = controls;
  stages.reference_.include_delay(controls.delay_s);
  for (ChannelCanceller& channel : stages.channels_) {
    channel.set_controls(controls);
  }
  if (stages.beamformer_) {
    stages.beamformer_->set_controls(controls);
  }
}

std::int64_t EchoCanceller::position() const {
  return stages_->reference_.position();
}

EchoCanceller::Window EchoCanceller::reference_window() const {
  return {stages_->reference_.window_begin(), stages_->reference_.window_end()};
}

void EchoCanceller::write_reference(std::int64_t position, std::span<const float> far) {
  const FlushDenormals flush;
  if (position < stages_->reference_.history().end()) {
    stages_->analysis_.take_back(position);
  }
  stages_->reference_.write(position, far);
}

EchoCanceller::Output EchoCanceller::process(std::span<const float> near, std::span<float> out) {
  return stages_->process(near, out);
}

void EchoCanceller::seek(std::int64_t position) {
  Stages& stages = *stages_;
  stages.reference_.seek(position);
  for (std::size_t channel = 0; channel < stages.channels_.size(); ++channel) {
    stages.held_[channel].microphone.frames = 0;
    stages.channels_[channel].suppressor().drop_removal();
  }
  if (stages.beamformer_) {
    stages.beamformer_->drop_output();
  }
  stages.holding_ = stages.wants_to_hold();
}

void EchoCanceller::clear_reference() {
  if (stages_->recorder_ != nullptr) {
    stages_->recorder_->flush(stages_->reference_);
  }
  const double drifted = stages_->reference_.clear();
  stages_->analysis_.restart();
  for (ChannelCanceller& channel : stages_->channels_) {
    channel.path().restart(drifted);
  }
}

void EchoCanceller::reset() {
  std::ranges::for_each(stages_->channels_, &ChannelCanceller::reset);
  if (stages_->beamformer_) {
    stages_->beamformer_->reset();
  }
  stages_->meter_.forget_levels();
}

Stats EchoCanceller::stats() const {
  const Stages& stages = *stages_;
  const Belief& belief = stages.lead().belief();
  const WiringCheck& wiring = stages.lead().state().wiring();
  const PathModel& path = stages.lead().path();
  const double rate_hz = stages.config_.sample_rate_hz;
  Stats stats;
  stages.meter_.fill(stats);
  stats.delay_s = path.aligner().delay() / rate_hz;
  stats.drift_ppm = 1e6 * path.drift();
  stats.reference_missing = stages.underruns_.missing();
  stats.gain_db = stages.gain_.gain_db();
  if (stages.suppressing()) {
    stages.for_each_listener([&](const Suppressor& suppressor, const Block& /*output*/) {
      stats.near_active |= suppressor.near_active();
      stats.voice_probability =
          std::max<double>(stats.voice_probability, suppressor.voice_probability());
    });
    const Suppressor& suppressor =
        stages.beamformer_ ? stages.beamformer_->suppressor() : stages.lead().suppressor();
    stats.noise_level_db =
        std::max<double>(stats.noise_level_db, ratio_db(suppressor.background_power(), 1.0F));
  }
  stats.reference_speed = wiring.reference_speed();
  stats.wiring = wiring.verdict(belief);
  stats.echo_found = belief.echo_found();
  if (stats.echo_found) {
    stats.reference_late_s = static_cast<double>(stages.underruns_.late()) / rate_hz;
  }
  if (belief.is(Belief::State::kTracking)) {
    stats.converged = stages.lead().observer().erle().best_db >= kConvergedDb;
    stats.tail_too_long = path.filter().reverb().fraction() > kLongTail;
  }
  return stats;
}

double EchoCanceller::drifted_s() const {
  return stages_->reference_.clock_drift() / stages_->config_.sample_rate_hz;
}

std::vector<float> EchoCanceller::echo_path(std::size_t near_channel,
                                            std::size_t far_channel) const {
  return stages_->checked(near_channel, far_channel).path().taps(far_channel);
}

double EchoCanceller::echo_path_start_s(std::optional<std::size_t> near_channel) const {
  return stages_->checked(near_channel.value_or(stages_->lead_), 0).path().aligner().first_tap() /
         stages_->config_.sample_rate_hz;
}

void EchoCanceller::set_echo_path(std::size_t near_channel, std::size_t far_channel,
                                  std::span<const float> taps, double start_s) {
  ChannelCanceller& channel = stages_->checked(near_channel, far_channel);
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
  channel.set_echo_path(far_channel, taps, start_s * stages_->config_.sample_rate_hz);
}

void EchoCanceller::record(BlockSink* recorder) {
  BlockSink* before = std::exchange(stages_->recorder_, recorder);
  if (before != nullptr && before != recorder) {
    before->flush(stages_->reference_);
  }
}

void EchoCanceller::tap_features(std::function<void(const Features&, std::int64_t)> tap) {
  stages_->channels_[0].suppressor().set_tap(
      [this, tap = std::move(tap)](const Features& features, std::size_t end) {
        tap(features, position() + static_cast<std::int64_t>(end));
      });
}

}  // namespace mpfkf
