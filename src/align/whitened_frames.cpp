#include "align/whitened_frames.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/loops.h"
#include "dsp/smoothing.h"
#include "dsp/windowed_spectra.h"

namespace mpfkf {
namespace {

// A bin far below its usual power is noise, and counts less. The weight is that of one frame.
constexpr float kUsualSmoothing = 0.05F;
constexpr float kQuietRatio = 0.03F;
// So does a bin far below the frame's mean, which holds the leakage of others.
constexpr float kLeakageRatio = 1e-4F;
// Below about 120 Hz there is hum and rumble, and little echo.
constexpr std::size_t kFirstBin = 16;

}  // namespace

WhitenedFrames::WhitenedFrames(std::size_t decimation, std::size_t kept, std::size_t longest_write,
                               Simd simd)
    : decimation_(decimation),
      simd_(simd),
      fft_(kHop, simd),
      low_pass_(padded(3 * decimation)),
      window_(sine_window(2 * kHop)),
      input_(low_pass_.size() + longest_write),
      decimated_(2 * kHop),
      usual_power_(padded_bins(kHop)),
      frames_(kept, kHop),
      usable_(kept) {
  // Both signals pass the same filter, and what aliases is only noise to the search.
  const Floats sine = sine_window(3 * decimation);
  const float scale = 2.0F / static_cast<float>(sine.size());
  std::ranges::transform(sine, low_pass_.begin(), [=](float x) { return scale * x * x; });
  restart();
}

void WhitenedFrames::write(std::span<const float> samples) {
  std::ranges::copy(samples, input_.data() + input_count_);
  input_count_ += samples.size();
  decimate(false);
}

void WhitenedFrames::skip(std::size_t count) {
  std::fill_n(input_.data() + input_count_, count, 0.0F);
  input_count_ += count;
  decimate(true);
}

void WhitenedFrames::decimate(bool silence) {
  const std::size_t taps = low_pass_.size();
  std::size_t used = 0;
  while (used + taps <= input_count_) {
    const std::size_t count = std::min((input_count_ - used - taps) / decimation_ + 1,
                                       decimated_.size() - decimated_count_);
    float* out = &decimated_[decimated_count_];
    if (silence) {
      std::fill_n(out, count, 0.0F);
    } else {
      vectorised(simd_, [=, in = &input_[used], kernel = low_pass_.data(), step = decimation_] {
        for (std::size_t i = 0; i < count; ++i) {
          out[i] = fold(
              taps, [=](std::size_t tap) { return kernel[tap] * in[i * step + tap]; },
              std::plus<>());
        }
      });
    }
    used += count * decimation_;
    decimated_count_ += count;
    if (decimated_count_ == decimated_.size()) {
      finish_frame();
    }
  }
  std::shift_left(input_.data(), input_.data() + input_count_, static_cast<std::ptrdiff_t>(used));
  input_count_ -= used;
}

void WhitenedFrames::finish_frame() {
  const float total = energy(simd_, decimated_);
  const bool usable = total > kTinyPower;
  usable_[slot(count_)] = usable;
  if (usable) {
    last_usable_ = count_;
    const auto time = fft_.time();
    for_each_index(simd_, time.size(),
                   [=, in = decimated_.data(), window = window_.data()](std::size_t n) {
                     time[n] = window[n] * in[n];
                   });
    const Spectrum frame = frames_[slot(count_)];
    fft_.forward(frame);
    const float leakage = kLeakageRatio * total;
    const float quiet = kQuietRatio;
    const float weight = kUsualSmoothing;
    for_each_index(simd_, usual_power_.size(), [=, usual = usual_power_.data()](std::size_t k) {
      const float power = norm(frame[k]);
      usual[k] += weight * (power - usual[k]);
      frame.set(k, (1.0F / std::sqrt(power + quiet * usual[k] + leakage)) * frame[k]);
    });
    std::fill_n(frame.re, kFirstBin, 0.0F);
    std::fill_n(frame.im, kFirstBin, 0.0F);
  }
  std::copy_n(&decimated_[kHop], kHop, decimated_.begin());
  decimated_count_ = kHop;
  ++count_;
}

void WhitenedFrames::restart() {
  std::ranges::fill(decimated_, 0.0F);
  input_count_ = 0;
  decimated_count_ = kHop;
  count_ = 0;
  last_usable_ = -std::ssize(usable_) - 1;
}

bool WhitenedFrames::usable(std::int64_t frame) const {
  return frame >= 0 && frame < count_ && count_ - frame <= std::ssize(usable_) &&
         usable_[slot(frame)];
}

}  // namespace mpfkf
