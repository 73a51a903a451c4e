#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "analysis/channel_analysis.h"

namespace mpfkf {

/// Two estimates of the response from the reference to the microphone, as parts of their energy.
struct Precursor {
  float share;      ///< What both have before the peak.
  float agreement;  ///< What both have in all.
  /// How much more the microphone holds than the reference, as ExcessEnergy measures it.
  float excess = 0.0F;
};

/// Measures how much of the response from the reference to the microphone lies before its peak.
///
/// A room gives none. Two microphones that hear one talker give some: the response is then the
/// one's room over the other's, and a room's inverse rings backwards. The estimate is Roth's, the
/// cross-spectrum over the reference's power, since the phase transform would mirror the tail. It
/// is made twice, from alternate stretches, so that the product of the two is free of their noise.
class PrecursorMeter {
 public:
  PrecursorMeter(const Grid& grid, Stft stft);

  /// Takes a tick, whose cause is the reference's frame that ends at `cause_end`. That is
  /// transformed anew, since a frame that is off by a few milliseconds would bend the response. Now
  /// and then there is a reading, unless the reference is true stereo.
  std::optional<Precursor> update(const StftFrame& frame, const ReferenceHistory& history,
                                  std::int64_t cause_end);

  void forget();

 private:
  static constexpr std::size_t kBins = PhatFrames::kBins;
  using Row = FixedFloats<kBins>;
  struct Estimate {
    Row re{};
    Row im{};
    Row power{};
  };

  void read_mix(const ReferenceHistory& history, std::int64_t position, std::span<float> mix);
  void accumulate(ConstSpectrum y, ConstSpectrum x);
  Precursor read();

  std::array<Estimate, 2> estimates_;
  Row usual_{};              // The reference's power.
  float mixed_ = 0.0F;       // The energy of the sum of its channels.
  float most_mixed_ = 0.0F;  // What that would be if they were one signal.
  float decay_;
  Stft stft_;
  Fft fft_;
  std::size_t count_ = 0;  // Of the ticks in the estimates.
};

}  // namespace mpfkf
