#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <random>
#include <span>
#include <vector>

#include "analysis/stft.h"
#include "input/dc_remover.h"
#include "suppress/echo_cues.h"
#include "suppress/feature_maker.h"
#include "suppress/network.h"
#include "suppress/suppression.h"
#include "suppress/voice_detector.h"

namespace mpfkf {

/// Takes each frame's features in the network's place, with the number of samples up to its end.
using FeatureTap = std::function<void(const Features&, std::int64_t)>;

/// Removes the echo that the filter leaves, fills the holes with noise like the background, and
/// says when the near end talks.
///
/// It works out what to take away, not what to keep, so that audio from which it takes nothing is
/// untouched. That is known for a block once the next one has been analysed.
class Suppressor {
 public:
  Suppressor(int sample_rate_hz, std::size_t block_length, std::size_t channels, Simd simd);

  /// Takes the newest block. With `level` off it only listens.
  void analyse(const EchoCues& cues, std::span<const ChannelCues> channels, Suppression level);

  /// What to subtract from the filter's output of the block before; empty for nothing.
  std::span<const float> removal(std::size_t channel) const;

  bool near_active() const;

  /// The next block does not follow on from the last.
  void drop_removals();

  /// Forgets the device.
  void reset();

  void set_tap(FeatureTap tap) { tap_ = std::move(tap); }

 private:
  struct WhiteNoise;
  struct Channel {
    Channel(const Stft& stft, std::size_t block_length, double block_s, Simd simd);

    FeatureMaker features;
    Network network;
    Cells gains{};
    Cells fill{};  // The size of the comfort noise.
    FrameBuffer error;
    FrameBuffer echo;
    VoiceDetector voice;
    Floats removal;  // Of the block before the newest, and of the newest.
    std::size_t removal_blocks = 0;
    DcRemover offset;
    bool engaged = false;
  };

  void take_block(Channel& channel, const ChannelCues& cues);
  void finish_hop(std::size_t end, const EchoCues& cues, std::span<const ChannelCues> channels,
                  Suppression level);
  void make_features(Channel& channel, std::size_t end, ConstSpectrum error, const EchoCues& cues,
                     const ChannelCues& own, Features& features);
  void judge(Channel& channel, const Features& features, EchoCues::Presence presence,
             Suppression level) const;
  void remove(Channel& channel, std::size_t end, Spectrum error);
  float step_s() const { return hop_s_ * static_cast<float>(hops_); }

  std::size_t block_length_;
  Stft stft_;
  Simd simd_;
  float hop_s_;
  std::size_t hops_a_step_;
  std::vector<Channel> channels_;
  std::shared_ptr<const WhiteNoise> white_;
  std::minstd_rand random_;
  FeatureTap tap_;
  std::int64_t samples_ = 0;  // Before the newest block.
  std::size_t hop_end_;       // From the start of the newest block.
  std::size_t hops_ = 0;      // Since the network's last step.
  ReferenceFeatures reference_features_;
};

}  // namespace mpfkf
