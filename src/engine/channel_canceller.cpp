#include "channel_canceller.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "control/cues.h"

namespace mpfkf {
namespace {

// A room may ring on for this long after the filter's last tap.
constexpr double kTailS = 0.15;
// The suppressor leaves no block more than this many times as loud as it was.
constexpr float kLoudestSuppressed = 10.0F;

}  // namespace

ChannelCanceller::ChannelCanceller(const FilterConfig& config, const Controls& controls,
                                   const ReferenceBuffer& reference,
                                   const ReferenceAnalysis& analysis, unsigned seed)
    : config_(config),
      controls_(controls),
      reference_(reference),
      reference_analysis_(analysis),
      dc_(config.block_s()),
      path_(config, reference, analysis.grid()),
      subtractor_(config.block_s()),
      analysis_(config.sample_rate_hz, config.block_length, analysis),
      observer_(config, reference, analysis),
      state_(analysis.grid().tick_s),
      suppressor_(config.sample_rate_hz, config.block_length, seed),
      echo_(config.block_length) {
  set_controls(controls);
  path_.assume_delay();
}

void ChannelCanceller::set_controls(const Controls& controls) {
  path_.set_controls(controls);
  suppressor_.set_levels(controls.suppression, controls.noise_suppression
                                                   ? std::optional(controls.noise_suppression_level)
                                                   : std::nullopt);
  if (std::exchange(controls_, controls).delay_s != controls.delay_s) {
    path_.assume_delay();
    observer_.forget_delays();
  }
}

void ChannelCanceller::process(Block& block, bool suppressing) {
  observer_.begin_block();
  if (block.microphone.frames > 0) {
    cancel(block);
  } else {
    std::ranges::fill(block.cleaned, 0.0F);
    block.touched = false;
  }
  const bool estimated = block.microphone.frames > 0 && !path_.filter().idle();
  idle_s_ = estimated ? 0.0 : idle_s_ + config_.block_s();
  analysis_.push(block.microphone.samples, block.cleaned,
                 std::span(echo_).first(estimated ? echo_.size() : 0), offset_);
  suppressor_.begin_block();
  analysis_.for_each_frame(
      [&](std::size_t end, bool is_tick) { take_frame(block, end, is_tick, suppressing); });
}

void ChannelCanceller::cancel(Block& block) {
  const MicrophoneBlock& microphone = block.microphone;
  if (!path_.estimate(microphone, echo_)) {
    state_.note_divergence();
    carry_out({Action::Kind::kDoubt, 0.0, 0.0F});
  }
  if (!state_.tracking() && observer_.is_copy(microphone.samples)) {
    state_.note_copy();
  }
  const bool muted = microphone.samples.back() == 0.0F && microphone.samples.end()[-2] == 0.0F;
  block.touched = subtractor_.subtract(microphone.samples, muted ? 0.0F : offset_, echo_, trust(),
                                       block.cleaned);
  // DC shows best once the echo is gone.
  offset_ = muted ? 0.0F : dc_.take(block.cleaned);
  path_.learn(microphone, offset_, echo_,
              {.settled = state_.taps_trusted(), .correlation = observer_.correlation().now},
              state_.echo_found());
}

void ChannelCanceller::take_frame(const Block& block, std::size_t end, bool is_tick,
                                  bool suppressing) {
  using Depth = ChannelAnalysis::Depth;
  const bool judging = is_tick && block.microphone.frames > 0 &&
                       (!reference_analysis_.ticks().silent() || !path_.filter().idle());
  if (is_tick && !judging) {
    observer_.skip();
  }
  const bool stepping = suppressing && suppressor_.next_hop(presence());
  if (!judging && !stepping && !(suppressing && suppressor_.engaged())) {
    return;
  }
  const Depth depth = judging ? Depth::kTick : stepping ? Depth::kFeatures : Depth::kError;
  analysis_.with_frame(end, depth, path_.aligner().first_tap(), [&](const Frame& frame) {
    if (judging) {
      judge(frame);
    }
    if (stepping) {
      suppressor_.step(frame, end,
                       make_cues({reference_analysis_, path_, subtractor_, observer_, state_},
                                 presence(), block.microphone.clipped));
    }
    if (suppressing && suppressor_.engaged()) {
      suppressor_.remove(frame.error.spectrum, end);
    }
  });
}

void ChannelCanceller::judge(const Frame& frame) {
  Observation seen = observer_.observe(frame, path_, state_);
  seen.may_move = controls_.auto_delay;
  if (seen.score && state_.echo_found()) {
    path_.measure_timing(frame);
  }
  const Action action = state_.update(seen);
  carry_out(action);
}

void ChannelCanceller::carry_out(const Action& action) {
  observer_.prepare_for(action, path_, analysis_.stft());
  path_.carry_out(action);
  if (action.scales_taps()) {
    analysis_.scale_echo(action.factor);
  }
  if (action.kind == Action::Kind::kRescale) {
    subtractor_.rescale(action.factor);
  }
}

void ChannelCanceller::suppress(Block& block, const Block& newest) const {
  const auto removal = suppressor_.removal();
  if (removal.empty()) {
    return;
  }
  const std::span<float> samples = block.cleaned;
  const float before = std::max(energy(samples), energy(block.microphone.samples));
  const float left = sum_over(samples.size(), [=](std::size_t n) {
    samples[n] -= removal[n];
    return samples[n] * samples[n];
  });
  // A frame spreads what is done to a loud block into a quiet one beside it, and comfort noise
  // into the start of a mute.
  if (left > before &&
      (left > kLoudestSuppressed * before || energy(newest.microphone.samples) == 0.0F)) {
    multiply(samples, std::sqrt(before / left));
  }
  block.touched = true;
}

Trust ChannelCanceller::trust() const {
  if (!state_.echo_found()) {
    return Trust::kNone;
  }
  return state_.taps_trusted() && !state_.change().failing() ? Trust::kFull : Trust::kPartial;
}

// The echo may come earlier than the filter expects it. Until the taps cancel, it may come later
// too.
EchoCues::Presence ChannelCanceller::presence() const {
  const double latest_s =
      state_.taps_trusted() ? (path_.aligner().delay() - static_cast<double>(reference_.origin())) /
                                  config_.sample_rate_hz
                            : kLatestDelayS;
  if (idle_s_ >= kTailS && reference_analysis_.quiet_s() > std::max(latest_s, 0.0)) {
    return EchoCues::Presence::kOutOfReach;
  }
  if (state_.miswired()) {
    return EchoCues::Presence::kRuledOut;
  }
  return state_.state() == EchoState::State::kAbsent ? EchoCues::Presence::kUnlikely
                                                     : EchoCues::Presence::kLikely;
}

void ChannelCanceller::reset() {
  path_.reset();
  observer_.reset();
  state_.reset();
  suppressor_.reset();
}

void ChannelCanceller::set_echo_path(std::size_t far_channel, std::span<const float> taps,
                                     double start) {
  path_.set_taps(far_channel, taps, start, !state_.given());
  if (state_.note_given_taps()) {
    carry_out({Action::Kind::kRememberAnother});
  }
  observer_.estimate_replaced();
}

}  // namespace mpfkf
