#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "delay/delay_estimator.h"
#include "delay/room_matcher.h"
#include "delay/room_prefilter.h"
#include "monitor/echo_likelihood.h"
#include "monitor/spectral_correlation.h"
#include "observe/evidence.h"
#include "observe/framer.h"

namespace mpfkf {

/// Watches the reference, the microphone and the filter's estimate, and says what they show of the
/// echo. It changes no audio and decides nothing. The microphone's channels are judged as one mix.
class Observer {
 public:
  /// Where the filter expects the echo, and how sure of it the caller is. Delays are in frames.
  struct Expectation {
    double first_tap;
    double delay;
    bool cancelled;  ///< The estimate is trusted, so the search looks for what it leaves.
    bool excited;    ///< The far end is within reach of its usual level.
  };

  /// Evidence of an echo that the filter does not cancel, too weak as yet to act on.
  struct Hints {
    float onset_agreement = 0.0F;
    float onset_score = 0.0F;
    float coherence = 0.0F;
    float prominence = 0.0F;
    float room_quality = 0.0F;
  };

  Observer(int sample_rate_hz, std::size_t block_length, std::size_t far_channels, Simd simd);

  /// Takes the next frames of the reference, which may run ahead of the microphone or trail it by
  /// -kEarliestDelayS. They have been delayed by `origin`. No planes stand for silence.
  void write_reference(const Planes* far, std::size_t frames, std::int64_t origin);

  /// Takes a block: the microphone, the filter's estimate, and the reference as the filter reads
  /// it.
  Evidence observe(const Planes& microphone, const Planes& echo, const Planes& far,
                   const Expectation& expectation);

  /// Lets so many frames of the microphone pass unheard.
  void skip(std::size_t frames);

  /// From now on the matcher looks for this room: one far channel into the mix of the microphones.
  void remember_room(std::size_t far_channel, std::span<const float> taps);
  /// How many of those taps it makes use of.
  std::size_t room_length() const { return room_.length(); }

  /// The room that is remembered next is another, or has its first tap elsewhere.
  void forget_answers() { matcher_.forget(); }
  bool knows_room() const { return knows_room_; }

  void taps_cleared();

  /// The estimate no longer fits.
  void path_failed();

  /// The filter has taken up the last arrival.
  void arrival_covered() { search_.forget_phases(); }
  void forget_search() { search_.forget(); }

  /// The estimate of the last blocks would have been `factor` times as large with today's taps.
  void estimate_scaled(float factor);
  void level_changed(float factor) { fit_.scale(factor); }

  /// The estimate of the last blocks says nothing of today's taps.
  void estimate_replaced();

  /// Forgets all that it has seen, and the room.
  void reset();

  /// The reference and the microphone start anew, at the same position.
  void restart();

  /// The last frame's peak may be the microphone coming back, and the taps reach it. They can
  /// then fit without there being an echo.
  bool suspect_fit() const { return suspect_fit_; }

  const Hints& hints() const { return hints_; }
  std::span<const float> recent_reference() const { return search_.onsets().recent_power(); }
  /// The power in each bin of the last frame of the reference, as the filter reads it.
  std::span<const float> aligned_reference() const { return aligned_power_; }
  double reference_quiet_s() const { return search_.onsets().quiet_s(); }
  double bin_hz() const { return 0.5 / grid_.hop_s; }
  const EchoLikelihood& fit() const { return fit_; }
  const SpectralCorrelation& likeness() const { return likeness_; }

 private:
  /// Room for a frame's spectra.
  struct Frame {
    Spectrum microphone;
    Spectrum echo;
    Spectrum left;
    Spectrum reference;
  };

  std::span<const float> mixed_reference();
  void finish_reference_frame(Spectrum spectrum);
  void finish_frame(const Frame& frame, const Expectation& expectation, Evidence& evidence);
  void finish_framers(Spectrum reference);
  void skip_frame();

  Grid grid_;
  Simd simd_;
  FrameTransform transform_;
  std::vector<Framer> reference_;
  Framer microphone_;
  Framer echo_;
  Framer aligned_;
  RoomPrefilter room_;
  DelayEstimator search_;
  RoomMatcher matcher_;
  EchoLikelihood fit_;
  SpectralCorrelation likeness_;
  Hints hints_;
  Floats mix_;
  Floats aligned_power_;
  std::int64_t origin_ = 0;
  std::size_t stale_frames_ = 0;  // That still hold an estimate from other taps.
  bool knows_room_ = false;
  bool suspect_fit_ = false;
  bool searching_residue_ = false;
};

}  // namespace mpfkf
