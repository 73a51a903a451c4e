#pragma once

#include <mpfkf.h>

#include <memory>
#include <span>
#include <string>

#include "interface/free_with.h"

namespace mpfkf::microphone {

/// All audio here is 32-bit float at this rate, and what comes out is mono.
inline constexpr int kRate = 48000;

/// The library between two recordings and our source. It outlives them, and so keeps the room.
class Canceller {
 public:
  /// Throws std::invalid_argument for settings that do not fit.
  explicit Canceller(const std::string& settings);

  /// How many channels are to be recorded. Without beamforming the server mixes the microphone's.
  int near_channels() const;
  int far_channels() const;
  /// Takes the devices' own, while nothing is recorded. It throws as the constructor does.
  void set_channels(int microphone, int loudspeaker);

  void play(std::span<const float> reference);
  /// Returns the part of `out` that it has filled.
  std::span<float> clean(std::span<const float> microphone, std::span<float> out);

  /// The recordings have ended. What is still held must not open the next one.
  void drain();

  /// One line for the user.
  std::string figures() const;

  /// Null unless there is a warning that has not been taken.
  const char* take_warning();

 private:
  std::unique_ptr<MpfkfCanceller, FreeWith<mpfkf_destroy>> handle_;
  const char* warned_ = nullptr;
};

}  // namespace mpfkf::microphone
