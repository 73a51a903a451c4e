#pragma once

#include <gst/gst.h>
#include <mpfkf.h>

#include <memory>
#include <span>
#include <string>

#include "handles.h"

namespace mpfkf::microphone {

/// All audio here is 32-bit float at this rate, and the microphone is mono.
inline constexpr int kRate = 48000;

/// The element's properties as settings of the library. The element reads the command line, since
/// it knows the presets that the user has saved.
std::string settings_of(GstElement* aec);

/// The library between two recordings and our source. It outlives them, and so keeps the room.
class Canceller {
 public:
  /// Throws std::invalid_argument for settings that do not fit.
  Canceller(const std::string& settings, int far_channels);

  int far_channels() const { return far_channels_; }

  void play(std::span<const float> reference);
  void clean(std::span<const float> microphone, std::span<float> out);

  /// The recordings have ended. What is still held must not open the next one.
  void drain();

  /// One line for the user.
  std::string figures() const;

  /// Null unless there is a warning that has not been taken.
  const char* take_warning();

 private:
  double statistic(const char* name) const;

  std::unique_ptr<MpfkfCanceller, gst::FreeWith<mpfkf_destroy>> handle_;
  int far_channels_;
  const char* warned_ = nullptr;
};

}  // namespace mpfkf::microphone
