#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <random>
#include <span>

#include "analysis/channel_analysis.h"
#include "output/block.h"
#include "suppress/echo_cues.h"
#include "suppress/echo_suppressor.h"
#include "suppress/howl_suppressor.h"
#include "suppress/loop_suppressor.h"
#include "suppress/noise_suppressor.h"
#include "suppress/suppression.h"
#include "suppress/voice_detector.h"

namespace mpfkf {

/// Takes each step's features in a network's place, and where in the block their frame ends. With
/// noise suppression they are the noise's, and otherwise the echo's.
using FeatureTap = std::function<void(const Features&, std::size_t)>;

/// Applies the gains against echo, howling and noise to one channel's frames, and says when the
/// near end talks.
///
/// It works out what to take away, not what to keep, so that audio from which it takes nothing is
/// untouched. That is known for a block once the next one has been analysed.
class Suppressor {
 public:
  /// The networks were trained to step about this often.
  static constexpr double kStepS = 0.008;

  /// `seed` is for the comfort noise.
  Suppressor(int sample_rate_hz, std::size_t block_length, unsigned seed, double step_s = kStepS);

  void set_levels(Suppression echo, std::optional<NoiseSuppression> noise);

  void begin_block();

  /// To be called for each frame. Returns whether it is due to step().
  bool next_hop(EchoCues::Presence presence);

  /// Chooses the gains.
  void step(const StftFrame& frame, std::size_t end, const EchoCues& cues);

  /// There are gains to apply, so remove() wants each frame's error.
  bool engaged() const { return engaged_; }
  void remove(ConstSpectrum error, std::size_t end);

  /// Takes out of the block before the newest what has been found in it.
  void subtract(Block& block, const Block& newest) const;

  /// Those of the last step.
  const Cells& gains() const { return gains_; }
  const Cells& echo_gains() const;

  bool near_active() const { return voice_.active(); }
  float voice_probability() const { return voice_probability_; }

  /// The mean square of the steady background, before any is removed.
  float background_power() const;

  /// The next block does not follow on from the last.
  void drop_removal();

  /// Forgets the device.
  void reset() {
    echo_.features().reset();
    howl_.reset();
  }

  /// The next frame comes from another microphone, with a level and a background of its own.
  void change_microphone() {
    echo_.features().change_microphone();
    noise_.restart();
  }

  void set_tap(FeatureTap tap) { tap_ = std::move(tap); }

 private:
  struct WhiteNoise;

  bool echo_due() const;
  void attenuate(const Cells& gains);

  Cells gains_{};
  Cells fill_{};    // The size of the comfort noise.
  Cells shares_{};  // What a power of 1 in each cell adds to the mean square.
  std::size_t block_length_;
  Stft stft_;
  float hop_s_;
  std::size_t hops_a_step_;
  EchoSuppressor echo_;
  LoopSuppressor loop_;
  HowlSuppressor howl_;
  NoiseSuppressor noise_;
  VoiceDetector voice_;
  std::shared_ptr<const WhiteNoise> white_;
  std::minstd_rand random_;
  FeatureTap tap_;
  Floats removal_;  // Of the block before the newest, and of the newest.
  std::size_t removal_blocks_ = 0;
  std::size_t hops_ = 0;  // Since the echo's network last stepped.
  Suppression echo_level_ = Suppression::kOff;
  std::optional<NoiseSuppression> noise_level_;
  float echo_voice_ = 0.0F;
  float voice_probability_ = 0.0F;
  bool listening_ = true;
  bool engaged_ = false;
};

}  // namespace mpfkf
