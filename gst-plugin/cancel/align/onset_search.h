#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "cancel/align/sketch.h"

namespace mpfkf::cancel {

/// Correlates the onsets in a window of the microphone with those of the whole far end. That is
/// cheap and rough: it says where the waveforms are worth comparing.
class OnsetSearch {
 public:
  /// 8 s hold enough syllables to stand out among hours.
  static constexpr std::int64_t kWindowRows = 256;

  explicit OnsetSearch(const Sketch& far);

  /// Element i says how like the window from `row` on is to the one that begins at the far end's
  /// row i - kWindowRows. The caller may change it, and it lasts until the next call.
  std::span<float> likeness(const Sketch& microphone, std::int64_t row);

 private:
  /// Of `count` rows from `row` on, less their mean if `centred`.
  void transform(const Sketch& sketch, std::size_t band, std::int64_t row, std::int64_t count,
                 bool centred, Spectrum spectrum);

  Fft fft_;
  Floats samples_;
  std::vector<float> likeness_;
  std::vector<float> scales_;  ///< Make up for how many onsets each window of the far end has.
  Spectra far_;                ///< Each band of each piece.
  Spectra window_;             ///< Each band, and their sum.
};

}  // namespace mpfkf::cancel
