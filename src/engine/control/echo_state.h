#pragma once

#include <optional>

#include "control/action.h"
#include "control/belief.h"
#include "control/change_detector.h"
#include "control/observation.h"
#include "control/room_ledger.h"
#include "control/wiring_check.h"

namespace mpfkf {

/// Turns what is measured of one microphone channel's echo into the next Belief and an Action.
/// docs/algorithm.md has the table of transitions.
class EchoState {
 public:
  explicit EchoState(double tick_s) : tick_s_(tick_s), change_(tick_s), wiring_(tick_s) {}

  /// What else to measure in a tick whose estimate has this score.
  Questions questions(const std::optional<EchoScore>& score) const;

  Action update(const Observation& seen);

  /// A block of the microphone was the reference, sample for sample.
  void note_copy() { wiring_.note_copy(); }

  /// The filter's arithmetic has failed, and it has cleared its taps.
  Action note_divergence();

  /// The taps come from outside, and are trusted until they fail.
  Action note_given_taps();

  void reset() { *this = EchoState(tick_s_); }

  const Belief& belief() const { return belief_; }
  const ChangeDetector& change() const { return change_; }
  const WiringCheck& wiring() const { return wiring_; }

 private:
  using Change = ChangeDetector::Change;
  struct Candidate {
    Arrival arrival;
    Place place;
  };

  std::optional<Candidate> weigh_direction(const Observation& seen);
  Action seek(const Observation& seen, const std::optional<Candidate>& found, Change change);
  Action track(const Observation& seen, const std::optional<Candidate>& found, Change change);
  Action maintain(const Observation& seen, const std::optional<Candidate>& found);
  Action learn(const Candidate& found);
  Action restore(const RoomMatch& room);
  void lose_path();
  void enter(Belief::State state);

  double tick_s_;
  Belief belief_;
  ChangeDetector change_;
  RoomLedger ledger_;
  WiringCheck wiring_;
  float direction_ = 0.0F;  // The mean of EarlyPeak::direction.
};

}  // namespace mpfkf
