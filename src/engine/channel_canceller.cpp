#include "channel_canceller.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "control/cues.h"
#include "dsp/overloaded.h"

namespace mpfkf {
namespace {

// A room may ring on for this long after the filter's last tap.
constexpr double kTailS = 0.15;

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
  suppressor_.set_levels(controls.suppression, controls.noise_level());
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
    carry_out(state_.note_divergence());
  }
  if (state_.wiring().wants_copy(belief()) && observer_.is_copy(microphone.samples)) {
    state_.note_copy();
  }
  const bool muted = microphone.samples.back() == 0.0F && microphone.samples.end()[-2] == 0.0F;
  block.touched = subtractor_.subtract(microphone.samples, muted ? 0.0F : offset_, echo_, trust(),
                                       block.cleaned);
  // DC shows best once the echo is gone.
  offset_ = muted ? 0.0F : dc_.take(block.cleaned);
  path_.learn(microphone, offset_, echo_,
              {.settled = belief().taps_trusted(), .correlation = observer_.correlation().now},
              belief().echo_found());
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
  analysis_.with_frame(end, depth, path_.aligner().first_tap(), [&](const StftFrame& frame) {
    if (judging) {
      judge(frame);
    }
    if (stepping) {
      suppressor_.step(frame, end, cues(block));
    }
    if (suppressing && suppressor_.engaged()) {
      suppressor_.remove(frame.error.spectrum, end);
    }
  });
}

void ChannelCanceller::judge(const StftFrame& frame) {
  Observation seen;
  seen.far_talks = path_.levels().talking();
  seen.may_move = controls_.auto_delay;
  if (observer_.can_observe(frame)) {
    observer_.rate_estimate(frame, path_, seen);
    const Questions questions = state_.questions(seen.score);
    observer_.answer(frame, path_, questions, seen);
    if (questions.loop && sender_ != nullptr) {
      observer_.seek_loop(frame, sender_->echo_gains());
    }
  } else {
    observer_.skip();
  }
  if (seen.score && belief().echo_found()) {
    path_.measure_timing(frame);
  }
  carry_out(state_.update(seen));
}

// Each action changes the path, and brings along whatever holds on to the old one's estimate.
void ChannelCanceller::carry_out(const Action& wanted) {
  const Overloaded cases{[](action::None) {},
                         [this](action::Learn learn) {
                           path_.start_learning(learn.delay, learn.sharp, learn.keep_taps);
                           if (!learn.keep_taps) {
                             scale_estimate(0.0F);
                             observer_.forget_taps();
                           }
                         },
                         [this](action::AddLoudspeaker second) {
                           path_.add_loudspeaker(second.delay, second.power_share);
                           observer_.forget_error();
                         },
                         [this](action::Realign) { path_.realign(); },
                         [this](action::Remember remember) {
                           observer_.listen_for_room(path_, analysis_.stft(),
                                                     remember.same_room && !path_.shifted());
                           path_.remember();
                         },
                         [this](action::Rescale rescale) {
                           path_.rescale(rescale.gain);
                           scale_estimate(rescale.gain);
                           observer_.scale_echo(rescale.gain);
                           subtractor_.rescale(rescale.gain);
                         },
                         [this](action::Shrink shrink) {
                           path_.shrink(shrink.gain);
                           scale_estimate(shrink.gain);
                         },
                         [this](action::Doubt doubt) {
                           path_.doubt(doubt.gain);
                           scale_estimate(doubt.gain);
                           observer_.forget_taps();
                           observer_.forget_delays();
                         },
                         [this](action::Restore restore) {
                           path_.restore(restore.first_tap, restore.inverted);
                           observer_.estimate_replaced();
                         }};
  std::visit(cases, wanted);
}

void ChannelCanceller::scale_estimate(float gain) {
  observer_.scale_estimate(gain);
  analysis_.scale_echo(gain);
}

EchoCues ChannelCanceller::cues(const Block& block) const {
  return make_cues({reference_analysis_, path_, subtractor_, observer_, state_}, presence(),
                   block.microphone.clipped);
}

Trust ChannelCanceller::trust() const {
  if (!belief().echo_found()) {
    return Trust::kNone;
  }
  return belief().taps_trusted() && !state_.change().failing() ? Trust::kFull : Trust::kPartial;
}

// The echo may come earlier than the filter expects it. Until the taps cancel, it may come later
// too.
EchoCues::Presence ChannelCanceller::presence() const {
  const double latest_s =
      belief().taps_trusted()
          ? (path_.aligner().delay() - static_cast<double>(reference_.origin())) /
                config_.sample_rate_hz
          : kLatestDelayS;
  if (idle_s_ >= kTailS && reference_analysis_.quiet_s() > std::max(latest_s, 0.0)) {
    return EchoCues::Presence::kOutOfReach;
  }
  if (belief().is(Belief::State::kReversed)) {
    return EchoCues::Presence::kRuledOut;
  }
  return belief().is(Belief::State::kAbsent) ? EchoCues::Presence::kUnlikely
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
  path_.set_taps(far_channel, taps, start, !belief().is(Belief::State::kGiven));
  carry_out(state_.note_given_taps());
  observer_.estimate_replaced();
}

}  // namespace mpfkf
