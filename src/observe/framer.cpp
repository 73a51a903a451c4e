#include "observe/framer.h"

#include <cmath>
#include <numbers>

#include "dsp/loops.h"

namespace mpfkf {

Framer::Framer(const Grid& grid, Simd simd)
    : simd_(simd),
      decimate_(grid.decimation, grid.hop, simd),
      overlap_(decimate_.overlap()),
      input_(overlap_ + grid.hop * grid.decimation),
      frame_(2 * grid.hop) {
  restart();
}

void Framer::write(std::span<const float> samples) {
  std::ranges::copy(samples, input_.data() + count_);
  count_ += samples.size();
}

void Framer::write_silence(std::size_t count) {
  std::fill_n(input_.data() + count_, count, 0.0F);
  count_ += count;
}

void Framer::finish() {
  const std::size_t hop = frame_.size() / 2;
  float* out = &frame_[hop];
  std::copy_n(out, hop, frame_.begin());
  const bool sounds = energy(simd_, input_) > kTinyPower;
  silent_hops_ = sounds ? 0 : std::min<std::size_t>(silent_hops_ + 1, 2);
  if (sounds) {
    decimate_(input_.data(), out);
  } else {
    std::fill_n(out, hop, 0.0F);
  }
  std::copy_n(input_.end() - static_cast<std::ptrdiff_t>(overlap_), overlap_, input_.begin());
  count_ = overlap_;
}

void Framer::scale(float factor) {
  multiply(simd_, input_, factor);
  multiply(simd_, frame_, factor);
}

void Framer::restart() {
  std::ranges::fill(input_, 0.0F);
  std::ranges::fill(frame_, 0.0F);
  count_ = overlap_;
  silent_hops_ = 2;
}

FrameTransform::FrameTransform(const Grid& grid, Simd simd)
    : simd_(simd), fft_(grid.hop, simd), window_(2 * grid.hop) {
  for (std::size_t n = 0; n < window_.size(); ++n) {
    window_[n] = static_cast<float>(
        std::sin(std::numbers::pi * (static_cast<double>(n) + 0.5) / window_.size()));
  }
}

void FrameTransform::operator()(std::span<const float> frame, Spectrum spectrum) {
  // DC would leak past the bins that are cleared.
  const float offset = mean(simd_, frame);
  for_each_index(simd_, frame.size(),
                 [=, time = fft_.time().data(), window = window_.data()](std::size_t n) {
                   time[n] = window[n] * (frame[n] - offset);
                 });
  fft_.forward(spectrum);
  std::fill_n(spectrum.re, Grid::kFirstBin, 0.0F);
  std::fill_n(spectrum.im, Grid::kFirstBin, 0.0F);
}

}  // namespace mpfkf
