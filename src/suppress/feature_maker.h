#pragma once

#include <cstddef>
#include <vector>

#include "analysis/stft.h"
#include "suppress/couplings.h"
#include "suppress/echo_cues.h"
#include "suppress/layout.h"
#include "suppress/noise_floor.h"

namespace mpfkf {

/// The reference's share of the features, which all microphone channels have in common.
class ReferenceFeatures {
 public:
  ReferenceFeatures(double bin_hz, Simd simd) : bin_hz_(bin_hz), simd_(simd) {}

  void update(const EchoCues& cues, float step_s);

 private:
  friend class FeatureMaker;

  Cells cells_of(std::span<const float> bins, double bin_hz) const;

  Cells reverberation_{};
  Cells recent_cells_{};
  Bands reverberant_{};
  Bands aligned_{};
  Bands recent_{};
  double bin_hz_;
  Simd simd_;
  float level_ = 0.0F;
  bool talking_ = false;
};

/// Turns one microphone channel's frames into the network's inputs. docs/suppressor.md lists them.
/// None depends on the absolute level, or on what the network has put out.
class FeatureMaker {
 public:
  struct Frame {
    ConstSpectrum error;
    const ConstSpectrum* echo;  ///< Null if the estimate is silent.
    float step_s;               ///< Since the last frame.
  };

  FeatureMaker(const Stft& stft, std::size_t block_length, Simd simd);

  void make(const Stft& stft, const Frame& frame, const ReferenceFeatures& reference,
            const EchoCues& cues, const ChannelCues& channel, Features& features);

  const NoiseFloor& background() const { return background_; }

  /// Forgets the device.
  void reset() {
    leak_.fill(0.0F);
    couplings_.reset();
  }

 private:
  struct Powers;

  void take_uncertainty(const ChannelCues& channel, float step_s, Powers& powers);
  void make_cues(const Powers& powers, const ReferenceFeatures& reference, float gain_bound,
                 Features& features);
  void make_band_inputs(const Powers& powers, const ReferenceFeatures& reference, float step_s,
                        Features& features);

  NoiseFloor background_;
  Cells estimate_{};
  Cells uncertainty_{};
  Cells late_{};
  Cells past_{};
  Bands cross_{};
  Bands error_{};
  Bands echo_{};
  Bands leak_{};
  Couplings couplings_;
  Simd simd_;
  float filter_scale_;                     // From the filter's powers to a frame's.
  std::vector<std::int32_t> filter_bins_;  // The filter's bin for each cell below the Nyquist rate.
  float recent_level_ = 0.0F;
  float level_ = 0.0F;
};

}  // namespace mpfkf
