#include "control/cues.h"

#include <cmath>

#include "dsp/loops.h"

namespace mpfkf {
namespace {

float flag(bool value) {
  return value ? 1.0F : 0.0F;
}

float of_bits(float bits) {
  return std::copysign(std::sqrt(std::fabs(bits) / 100.0F), bits);
}

}  // namespace

EchoCues make_cues(const CueSources& sources, EchoCues::Presence presence, bool clipped) {
  using State = Belief::State;
  const auto& [reference, path, subtractor, observer, state] = sources;
  const AdaptiveFilter& filter = path.filter();
  const Belief& belief = state.belief();
  const auto talk_s = static_cast<float>(belief.talk_s());
  const ChangeDetector::Reading& change = state.change().reading();
  const DelayHints& hints = observer.delay_hints();
  return {.presence = presence,
          .peak_reference = reference.peak_power(),
          .uncertainty = filter.idle() ? std::span<const float>() : filter.uncertainty(),
          .reverb = filter.reverb().power(),
          .gain_bound = path.levels().gain_bound(),
          .weight = subtractor.weight(),
          .searched_s = belief.is(State::kSearching) ? belief.talk_s() : 0.0,
          .far_active = path.levels().excited(),
          .echo_suspected = observer.echo_suspected(),
          .loop_suspected = observer.loop_suspected(),
          .round_trip_s = observer.round_trip_s(),
          // The weights were trained on these, in this order.
          .scalars = {flag(belief.is(State::kSearching)),
                      flag(belief.is(State::kAbsent)),
                      flag(belief.is(State::kReversed)),
                      flag(belief.is(State::kHeard)),
                      flag(belief.is(State::kLearning)),
                      flag(belief.taps_trusted()),
                      flag(belief.is(State::kLost)),
                      talk_s / (talk_s + 0.15F),
                      talk_s / (talk_s + 2.0F),
                      flag(filter.idle()),
                      flag(path.levels().excited()),
                      of_bits(change.explained),
                      of_bits(change.lately),
                      of_bits(change.against_path),
                      of_bits(change.against_gain),
                      2.0F * change.depth,
                      2.0F * change.usual_depth,
                      observer.erle().best_db / 20.0F,
                      2.0F * observer.correlation().now,
                      2.0F * observer.correlation().lately,
                      3.0F * observer.correlation().instant,
                      hints.onset_agreement,
                      std::sqrt(hints.onset_score),
                      fast_log2(1.0F + hints.coherence) - 1.0F,
                      hints.prominence / 5.0F,
                      3.0F * hints.room_quality,
                      flag(presence == EchoCues::Presence::kOutOfReach),
                      subtractor.weight(),
                      4.0F * std::sqrt(subtractor.gain_spread()),
                      flag(clipped)}};
}

}  // namespace mpfkf
