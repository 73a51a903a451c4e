#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include "analysis/channel_analysis.h"
#include "control/echo_state.h"
#include "control/observer.h"
#include "filter/subtractor.h"
#include "input/dc_remover.h"
#include "output/block.h"
#include "path/path_model.h"
#include "suppress/suppressor.h"

namespace mpfkf {

/// All stages of one microphone channel. Channels share the reference and its analysis, and nothing
/// else, so each does as well as it would alone, whatever the others hold.
class ChannelCanceller {
 public:
  /// `seed` is for its comfort noise.
  ChannelCanceller(const FilterConfig& config, const Controls& controls,
                   const ReferenceBuffer& reference, const ReferenceAnalysis& analysis,
                   unsigned seed);
  ChannelCanceller(const ChannelCanceller&) = delete;
  ChannelCanceller& operator=(const ChannelCanceller&) = delete;

  void set_controls(const Controls& controls);

  /// Takes the block at the reference's position, and leaves the linear filter's output in it. The
  /// suppressor hears it only if `suppressing`.
  void process(Block& block, bool suppressing);

  /// For a suppressor of the caller's, once process() has returned: the frames of that block, and
  /// what is known of their echo.
  ChannelAnalysis& analysis() { return analysis_; }
  EchoCues::Presence presence() const;
  EchoCues cues(const Block& block) const;

  /// Forgets the room, the delay and the drift.
  void reset();

  /// As EchoCanceller::set_echo_path(), with `start` in frames.
  void set_echo_path(std::size_t far_channel, std::span<const float> taps, double start);

  PathModel& path() { return path_; }
  const PathModel& path() const { return path_; }
  const EchoState& state() const { return state_; }
  const Belief& belief() const { return state_.belief(); }
  const Observer& observer() const { return observer_; }
  Suppressor& suppressor() { return suppressor_; }
  const Suppressor& suppressor() const { return suppressor_; }

  /// Another suppressor works in the place of the channel's own. With null, no loop is looked for.
  void send_through(const Suppressor* suppressor) { sender_ = suppressor; }

 private:
  void cancel(Block& block);
  void take_frame(const Block& block, std::size_t end, bool is_tick, bool suppressing);
  void judge(const StftFrame& frame);
  void carry_out(const Action& wanted);
  void scale_estimate(float gain);
  Trust trust() const;

  FilterConfig config_;
  Controls controls_;
  const ReferenceBuffer& reference_;
  const ReferenceAnalysis& reference_analysis_;
  DcRemover dc_;
  PathModel path_;
  Subtractor subtractor_;
  ChannelAnalysis analysis_;
  Observer observer_;
  EchoState state_;
  Suppressor suppressor_;
  const Suppressor* sender_ = &suppressor_;  // Knows what is sent of the error.
  Floats echo_;
  float offset_ = 0.0F;                                      // The microphone's DC.
  double idle_s_ = std::numeric_limits<double>::infinity();  // Since the filter last held sound.
};

}  // namespace mpfkf
