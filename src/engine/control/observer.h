#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "control/echo_state.h"
#include "delay/copy_detector.h"
#include "delay/delay_estimator.h"
#include "delay/speed_check.h"
#include "monitor/spectral_correlation.h"
#include "path/path_model.h"

namespace mpfkf {

/// Runs all that measures one microphone channel's echo, and gathers the readings for EchoState. It
/// changes no audio and decides nothing.
class Observer {
 public:
  Observer(const FilterConfig& config, const ReferenceBuffer& reference,
           const ReferenceAnalysis& analysis);

  /// To be called for each block, before its frames.
  void begin_block() { delay_.follow_reference(); }

  /// Whether the block's samples are the reference's own.
  bool is_copy(std::span<const float> microphone);

  /// Takes a tick.
  Observation observe(const Frame& frame, const PathModel& path, const EchoState& state);

  /// In place of observe(), for a tick in which no echo can be heard.
  void skip() { delay_.skip(); }

  /// To be called just before `path` carries an action out, so that the readings go on with it.
  void prepare_for(const Action& action, PathModel& path, Stft& stft);

  /// The estimate up to the end of this block says nothing of the present taps.
  void estimate_replaced();

  /// What has been correlated so far no longer holds.
  void forget_delays();

  /// Forgets all that it has seen, and the room.
  void reset();

  const DelayHints& delay_hints() const { return delay_.hints(); }
  const ErleEstimator::Reading& erle() const { return erle_.reading(); }
  const SpectralCorrelation::Reading& correlation() const { return correlation_.reading(); }

 private:
  void read_delay(const Frame& frame, const PathModel& path, const EchoState& state,
                  Observation& seen);
  void read_wiring(const Frame& frame, const PathModel& path, const EchoState& state,
                   Observation& seen);

  SpectralCorrelation correlation_;
  PrecursorMeter precursor_;
  FilterConfig config_;
  const ReferenceBuffer& reference_;
  const ReferenceAnalysis& analysis_;
  DelayEstimator delay_;
  CopyDetector copy_;
  SpeedCheck speed_;
  EchoLikelihood likelihood_;
  ErleEstimator erle_;
  std::optional<double> peak_;    // The delay of the last tick's peak, whichever is the cause.
  std::int64_t first_fresh_ = 0;  // The first tick whose estimate is all of the present taps.
};

}  // namespace mpfkf
