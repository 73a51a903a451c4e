#include "observe/framer.h"

#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/shared_table.h"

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

struct FrameTransform::Window {
  explicit Window(std::size_t size) : values(size) {
    for (std::size_t n = 0; n < size; ++n) {
      values[n] =
          static_cast<float>(std::sin(std::numbers::pi * (static_cast<double>(n) + 0.5) / size));
    }
  }

  Floats values;
};

FrameTransform::FrameTransform(const Grid& grid, Simd simd)
    : simd_(simd), fft_(grid.hop, simd), window_(shared_table<Window>(2 * grid.hop)) {}

void FrameTransform::operator()(std::span<const float> frame, Spectrum spectrum) {
  // DC would leak past the bins that are cleared.
  const float offset = mean(simd_, frame);
  with_floats(frame.size(), [&](std::span<float> time) {
    for_each_index(simd_, frame.size(), [=, window = window_->values.data()](std::size_t n) {
      time[n] = window[n] * (frame[n] - offset);
    });
    fft_.forward(time, spectrum);
  });
  spectrum.clear(Grid::kFirstBin);
}

}  // namespace mpfkf
