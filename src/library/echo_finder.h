#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dsp/fft.h"
#include "dsp/planes.h"
#include "dsp/spectra.h"
#include "library/reference_queue.h"

namespace mpfkf::library {

/// Finds which part of the queued reference the microphone hears, where the engine cannot: its own
/// search covers two seconds, and the queue may hold minutes.
///
/// It is the generalised cross-correlation with phase transform, at about 4 kHz. Each look compares
/// the microphone's last quarter of a second with one second of the queue. A *lag* is the position
/// of an echo less the number of the frame that caused it.
class EchoFinder {
 public:
  EchoFinder(int rate_hz, std::size_t microphone_channels);

  /// The lags to try.
  struct Lags {
    std::int64_t expected;  ///< Where the engine looks.
    std::int64_t likely;    ///< Where else the echo most likely is.
    std::int64_t lowest;
    std::int64_t highest;
  };

  /// Takes the microphone's next interleaved frames, which end at the position `end`. Returns the
  /// echo's lag once it is certain.
  std::optional<std::int64_t> update(std::span<const float> microphone, std::int64_t end,
                                     const ReferenceQueue& queue, const Lags& lags);

  /// There is a gap before the next frames.
  void rest();

 private:
  struct Peak {
    std::int64_t lag = 0;
    float prominence = 0.0F;  // Over the correlation's RMS.
  };

  void listen(std::span<const float> microphone);
  void transform_microphone();
  void transform_reference(const ReferenceQueue& queue, std::int64_t first);
  Peak look(const ReferenceQueue& queue, std::int64_t end, std::int64_t lag);
  std::int64_t next_lag(const Lags& lags);

  std::int64_t step_;  // The frames that are summed into one sample.
  std::size_t channels_;
  Fft fft_;
  Floats heard_;  // A ring.
  Floats samples_;
  Spectra spectra_;
  std::int64_t summed_ = 0;  // Frames since rest().
  std::int64_t next_look_ = 0;
  bool sweeping_ = false;
  std::int64_t swept_ = 0;
  std::optional<std::int64_t> suspect_;
};

}  // namespace mpfkf::library
