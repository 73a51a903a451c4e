#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace mpfkf {

/// What the rest of the engine knows of the echo in one block, for all microphone channels.
struct EchoCues {
  enum class Presence {
    kOutOfReach,  ///< No sound of the reference can be in the microphone now.
    kRuledOut,    ///< Some can, but the two are wired wrongly.
    kUnlikely,    ///< None has been so far: a headset.
    kLikely,
  };
  static constexpr std::size_t kClues = 26;

  Presence presence = Presence::kOutOfReach;
  /// The reference's power in bins of `bin_hz`, up to about 8 kHz: as the filter reads it, and the
  /// most that it has lately had at any delay.
  std::span<const float> reference;
  std::span<const float> recent_reference;
  double bin_hz = 0.0;
  std::array<float, kClues> clues{};  ///< The belief and the evidence, each of the order of 1.
};

/// The same for one channel.
struct ChannelCues {
  std::span<const float> error;        ///< The block with the estimate subtracted.
  std::span<const float> echo;         ///< The estimate,
  float weight;                        ///< and how much of it was subtracted.
  std::span<const float> uncertainty;  ///< The sum of P_b |X_b|^2; empty if the filter is idle.
  std::span<const float> late_echo;    ///< From past the filter's end, on the same scale.
  float gain_bound;                    ///< The most that the path's power gain can be.
  float unsteadiness;                  ///< The variance of the echo's gain from block to block.
  bool clipped;                        ///< The microphone reached full scale.
};

}  // namespace mpfkf
