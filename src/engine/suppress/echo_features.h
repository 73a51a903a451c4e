#pragma once

#include <cstddef>
#include <vector>

#include "analysis/channel_analysis.h"
#include "suppress/couplings.h"
#include "suppress/echo_cues.h"
#include "suppress/layout.h"
#include "suppress/noise_floor.h"

namespace mpfkf {

/// Turns one microphone channel's frames into the network's inputs. docs/suppressor.md lists them.
/// None depends on the absolute level, or on what the network has put out.
class EchoFeatures {
 public:
  EchoFeatures(const Stft& stft, std::size_t block_length);

  /// The frame stands for `step_s`, the time since the last one.
  void make(const Stft& stft, const StftFrame& frame, const EchoCues& cues, float step_s,
            Features& features);

  const NoiseFloor& background() const { return background_; }

  /// Forgets the device.
  void reset() {
    leak_.fill(0.0F);
    couplings_.reset();
  }

  /// Forgets the background and the level. What is known of the loudspeaker still holds.
  void change_microphone() {
    background_ = {};
    recent_level_ = level_ = 0.0F;
  }

 private:
  struct Powers;

  void take_reference(const StftFrame& frame, const EchoCues& cues, float step_s);
  void take_uncertainty(const EchoCues& cues, float step_s, Powers& powers);
  void make_cell_cues(const Powers& powers, const EchoCues& cues, float step_s, Features& features);
  void make_band_inputs(const Powers& powers, const EchoCues& cues, float step_s,
                        Features& features);

  NoiseFloor background_;
  Cells reverberation_{};  // The reference, dying away as in a room, and as in a dry one.
  Bands reverberant_{};
  Cells estimate_{};
  Cells uncertainty_{};
  Cells late_{};
  Cells last_{};  // The error's power.
  Cells past_{};
  Cells past_cross_{};
  Bands cross_{};
  Bands error_{};
  Bands echo_{};
  Bands leak_{};
  Couplings couplings_;
  float filter_scale_;                     // From the filter's powers to a frame's.
  std::vector<std::int32_t> filter_bins_;  // The filter's bin for each cell below the Nyquist rate.
  float recent_level_ = 0.0F;
  float level_ = 0.0F;
  float far_level_ = 0.0F;
};

}  // namespace mpfkf
