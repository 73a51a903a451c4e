#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "control/observation.h"
#include "delay/copy_detector.h"
#include "delay/delay_estimator.h"
#include "delay/loop_finder.h"
#include "delay/speed_check.h"
#include "monitor/spectral_correlation.h"
#include "path/path_model.h"

namespace mpfkf {

/// Runs all that measures one microphone channel's echo, and gathers the readings into an
/// Observation. It changes no audio, and knows nothing of what is believed.
class Observer {
 public:
  Observer(const FilterConfig& config, const ReferenceBuffer& reference,
           const ReferenceAnalysis& analysis);

  /// To be called for each block, before its frames.
  void begin_block() { delay_.follow_reference(); }

  /// Whether the block's samples are the reference's own.
  bool is_copy(std::span<const float> microphone);

  /// Whether a tick holds anything to measure.
  bool can_observe(const StftFrame& frame) const {
    return !frame.microphone.silent && frame.tick >= first_fresh_;
  }

  /// Takes such a tick in two steps, since the questions depend on how well the estimate fits.
  void rate_estimate(const StftFrame& frame, const PathModel& path, Observation& seen);
  void answer(const StftFrame& frame, const PathModel& path, const Questions& questions,
              Observation& seen);

  /// In their place, for any other tick.
  void seek_loop(const StftFrame& frame, const Cells& echo_gains) {
    loop_.update(frame, echo_gains);
  }
  void skip() { delay_.skip(); }

  /// The estimate so far would have been `gain` times as large with the present taps.
  void scale_estimate(float gain) { delay_.scale_estimate(gain); }

  /// The echo itself has changed by that gain.
  void scale_echo(float gain) { likelihood_.scale(gain); }

  /// How the taps have done so far says nothing of the present ones.
  void forget_taps();

  /// What the filter left so far says nothing of what it will leave.
  void forget_error() { delay_.forget_phases(); }

  /// From now on, listens for the room that `path` has. With `continues`, that is so like the last
  /// one that what was filtered with it still counts.
  void listen_for_room(PathModel& path, Stft& stft, bool continues);

  /// The estimate up to the end of this block says nothing of the present taps.
  void estimate_replaced();

  /// What has been correlated so far no longer holds.
  void forget_delays();

  /// Forgets all that it has seen, and the room.
  void reset();

  const DelayHints& delay_hints() const { return delay_.hints(); }
  bool echo_suspected() const { return delay_.suspects_an_echo(); }
  std::optional<float> round_trip_s() const { return loop_.round_trip_s(); }
  bool loop_suspected() const { return loop_.suspected(); }
  const ErleEstimator::Reading& erle() const { return erle_.reading(); }
  const SpectralCorrelation::Reading& correlation() const { return correlation_.reading(); }

 private:
  void read_delay(const StftFrame& frame, const PathModel& path, const Questions& questions,
                  Observation& seen);
  void read_wiring(const StftFrame& frame, const PathModel& path, const Questions& questions,
                   Observation& seen);

  SpectralCorrelation correlation_;
  PrecursorMeter precursor_;
  FilterConfig config_;
  const ReferenceBuffer& reference_;
  const ReferenceAnalysis& analysis_;
  DelayEstimator delay_;
  CopyDetector copy_;
  SpeedCheck speed_;
  LoopFinder loop_;
  EchoLikelihood likelihood_;
  ErleEstimator erle_;
  std::optional<double> peak_;    // The delay of the last tick's peak, whichever is the cause.
  std::int64_t first_fresh_ = 0;  // The first tick whose estimate is all of the present taps.
};

}  // namespace mpfkf
