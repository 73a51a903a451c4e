#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/levels.h"
#include "delay/aligner.h"
#include "delay/delay_reading.h"
#include "delay/drift_tracker.h"
#include "delay/timing_error.h"
#include "filter/adaptive_filter.h"
#include "input/microphone_block.h"
#include "settings.h"

namespace mpfkf {

/// The path from the loudspeakers into one microphone channel: a delay that drifts, and the
/// filter's taps behind it. It makes each block's estimate, and moves delay and taps together when
/// it is told to. Delays are in frames.
class PathModel {
 public:
  PathModel(const FilterConfig& config, const ReferenceBuffer& reference, const Grid& grid);

  void set_controls(const Controls& controls);

  /// Writes the estimate for the block at the reference's position. Returns false as
  /// AdaptiveFilter::predict() does.
  bool estimate(const MicrophoneBlock& microphone, std::span<float> echo);

  /// Learns from that block, whose DC is `offset`.
  void learn(const MicrophoneBlock& microphone, float offset, std::span<const float> echo,
             const AdaptationHints& hints, bool echo_found);

  /// Takes a tick in which the estimate is that of a true echo.
  void measure_timing(const StftFrame& frame);

  /// By how many frames the delay has drifted in this block, as measured here.
  double take_drift();
  void end_block(double drift) { aligner_.advance(drift); }

  /// Each of these is one of the actions in control/action.h.
  void start_learning(double delay, bool sharp, bool keep_taps);
  void add_loudspeaker(double delay, float share);
  void realign();
  void remember();
  void rescale(float gain) { filter_.rescale(gain); }
  void shrink(float gain) { filter_.shrink(gain); }
  void doubt(float gain) { filter_.doubt(gain); }
  void restore(double first_tap, bool inverted);

  /// Starts from Controls::delay_s.
  void assume_delay();

  /// Forgets the room, the delay and the drift.
  void reset();

  /// The reference starts anew, without the drift that had added up.
  void restart(double drifted) { aligner_.move(aligner_.first_tap() - drifted, aligner_.peak()); }

  /// As EchoCanceller::set_echo_path(). The first of several far channels may move the reference.
  void set_taps(std::size_t far_channel, std::span<const float> taps, double start, bool may_move);

  std::vector<float> taps(std::size_t far_channel) const;

  /// At least `count` of them, if the filter has as many. They last until the next call.
  std::span<const float> first_taps(std::size_t far_channel, std::size_t count);

  Place place_of(const Arrival& arrival, bool tracking) const;

  /// The taps have been shifted against their delay since they were last remembered or restored.
  bool shifted() const { return shifted_; }

  const Aligner& aligner() const { return aligner_; }
  const AdaptiveFilter& filter() const { return filter_; }
  const Levels& levels() const { return levels_; }
  double drift() const { return controls_.drift_compensation ? drift_.drift() : 0.0; }

 private:
  void read_reference();
  void shift(double frames, std::size_t second);
  std::size_t second_after(double frames) const;
  const ActivePartitions& active() const { return filter_.state().active; }

  FilterConfig config_;
  Controls controls_;
  const ReferenceBuffer& reference_;
  Aligner aligner_;
  TimingError timing_;
  DriftTracker drift_;
  Levels levels_;
  AdaptiveFilter filter_;
  Fft fft_;
  Planes far_;
  Floats taps_;
  double known_peak_ = 0.0;  // From the known room's first tap.
  bool shifted_ = false;
};

}  // namespace mpfkf
