#include "cue_maker.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

// A room may ring on for this long after the filter's last tap.
constexpr double kTailS = 0.15;

float flag(bool value) {
  return value ? 1.0F : 0.0F;
}

}  // namespace

CueMaker::CueMaker(const FilterConfig& config)
    : rate_hz_(config.sample_rate_hz), block_length_(config.block_length), idle_s_(kTailS) {}

// The echo may come earlier than the filter expects it. Until the taps cancel, it may come later
// too.
EchoCues::Presence CueMaker::presence(const EchoModel& model) {
  using State = EchoState::State;
  const State state = model.state().state();
  idle_s_ = model.filter().idle() ? idle_s_ + static_cast<double>(block_length_) / rate_hz_ : 0.0;
  const double quiet_s = model.observer().reference_quiet_s();
  const double latest_s =
      model.state().taps_trusted()
          ? (model.aligner().delay() - static_cast<double>(model.aligner().origin())) / rate_hz_
          : kLatestDelayS;
  if (idle_s_ >= kTailS && quiet_s > std::max(latest_s, 0.0)) {
    return EchoCues::Presence::kOutOfReach;
  }
  if (state == State::kReversed || state == State::kCopied) {
    return EchoCues::Presence::kRuledOut;
  }
  return state == State::kAbsent ? EchoCues::Presence::kUnlikely : EchoCues::Presence::kLikely;
}

EchoCues CueMaker::make(const EchoModel& model) {
  using State = EchoState::State;
  const Observer& observer = model.observer();
  EchoCues cues{presence(model),
                observer.aligned_reference(),
                observer.recent_reference(),
                observer.bin_hz(),
                {}};
  const State state = model.state().state();
  const auto talk_s = static_cast<float>(model.state().talk_s());
  const auto bits = [](float value) {
    return std::copysign(std::sqrt(std::fabs(value) / 100.0F), value);
  };
  const EchoLikelihood::Reading fit = observer.fit().reading();
  const Observer::Hints& hints = observer.hints();
  // The weights were trained on these, in this order.
  cues.clues = {flag(state == State::kSearching),
                flag(state == State::kAbsent),
                flag(state == State::kReversed || state == State::kCopied),
                flag(state == State::kHeard),
                flag(state == State::kLearning),
                flag(model.state().taps_trusted()),
                flag(state == State::kLost),
                talk_s / (talk_s + 0.15F),
                talk_s / (talk_s + 2.0F),
                flag(model.filter().idle()),
                flag(model.filter().excited()),
                bits(fit.explained),
                bits(fit.lately),
                bits(fit.against_path),
                bits(fit.won_by_gain),
                2.0F * fit.depth,
                2.0F * fit.usual_depth,
                observer.fit().best_erle_db() / 20.0F,
                2.0F * observer.likeness().now(),
                2.0F * observer.likeness().lately(),
                3.0F * observer.likeness().instant(),
                hints.onset_agreement,
                std::sqrt(hints.onset_score),
                fast_log2(1.0F + hints.coherence) - 1.0F,
                hints.prominence / 5.0F,
                3.0F * hints.room_quality};
  return cues;
}

}  // namespace mpfkf
