#include "observe/known_room.h"

#include <algorithm>

#include "dsp/loops.h"
#include "observe/phase_frames.h"

namespace mpfkf {
namespace {

// The bins whose phase is compared, and a few over which the room is faded out. Every grid has
// them.
constexpr std::size_t kBins = PhaseFrames::kBins + 16;

}  // namespace

KnownRoom::KnownRoom(const Grid& grid, std::size_t far_channels, Simd simd)
    : grid_(grid),
      channels_(far_channels),
      simd_(simd),
      fft_(grid.hop, simd),
      decimate_(grid.decimation, grid.hop, simd),
      padded_taps_(kPartitions * grid.hop * grid.decimation + decimate_.overlap()),
      room_(far_channels * kPartitions, grid.hop),
      played_(room_),
      sum_(1, grid.hop),
      frame_(2 * grid.hop) {}

void KnownRoom::set_taps(std::size_t far_channel, std::span<const float> taps) {
  // The kernel is centred on each tap, so that decimation adds no delay.
  std::ranges::fill(padded_taps_, 0.0F);
  std::ranges::copy(taps.first(std::min(taps.size(), length())),
                    &padded_taps_[decimate_.overlap() / 2]);
  std::ranges::fill(fft_.second_half(), 0.0F);
  for (std::size_t b = 0; b < kPartitions; ++b) {
    decimate_(&padded_taps_[b * grid_.hop * grid_.decimation], fft_.first_half().data());
    const Spectrum room = room_[far_channel * kPartitions + b];
    fft_.forward(room);
    for (std::size_t k = PhaseFrames::kBins; k < kBins; ++k) {
      room.set(k, ease(static_cast<float>(kBins - k) / (kBins - PhaseFrames::kBins)) * room[k]);
    }
  }
}

void KnownRoom::push(std::size_t far_channel, std::span<const float> frame) {
  std::ranges::copy(frame, fft_.time().begin());
  fft_.forward(played_[row(far_channel, 0)]);
}

void KnownRoom::finish() {
  silent_hops_ = 0;
  convolve();
}

bool KnownRoom::finish_silence() {
  if (silent_hops_ > kPartitions) {
    return false;
  }
  ++silent_hops_;
  for (std::size_t channel = 0; channel < channels_; ++channel) {
    played_.clear(row(channel, 0));
  }
  convolve();
  return true;
}

void KnownRoom::convolve() {
  sum_.clear();
  for (std::size_t channel = 0; channel < channels_; ++channel) {
    for (std::size_t b = 0; b < kPartitions; ++b) {
      for_each_index(
          simd_, kBins,
          [sum = sum_[0], x = played_[row(channel, b)], w = room_[channel * kPartitions + b]](
              std::size_t k) { sum.set(k, sum[k] + x[k] * w[k]); });
    }
  }
  newest_ = (newest_ + kPartitions - 1) % kPartitions;
  fft_.inverse(sum_[0]);
  std::copy_n(&frame_[grid_.hop], grid_.hop, frame_.begin());
  std::ranges::copy(fft_.second_half(), &frame_[grid_.hop]);
}

}  // namespace mpfkf
