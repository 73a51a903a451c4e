#include "delay/room_prefilter.h"

#include <algorithm>

#include "analysis/phat_frames.h"
#include "dsp/loops.h"

namespace mpfkf {
namespace {

// The bins whose phase is compared, and a few over which the room is faded out. Every grid has
// them.
constexpr std::size_t kBins = PhatFrames::kBins + 16;

}  // namespace

RoomPrefilter::RoomPrefilter(const Grid& grid, std::size_t far_channels, Simd simd)
    : grid_(grid),
      channels_(far_channels),
      simd_(simd),
      fft_(grid.hop, simd),
      decimate_(grid.decimation, grid.hop, simd),
      padded_taps_(kPartitions * grid.hop * grid.decimation + decimate_.overlap()),
      room_(far_channels * kPartitions, kBins),
      played_(room_),
      frame_(2 * grid.hop) {}

void RoomPrefilter::set_taps(std::size_t far_channel, std::span<const float> taps) {
  // The kernel is centred on each tap, so that decimation adds no delay.
  std::ranges::fill(padded_taps_, 0.0F);
  std::ranges::copy(taps.first(std::min(taps.size(), length())),
                    &padded_taps_[decimate_.overlap() / 2]);
  with_floats(grid_.hop, [&](std::span<float> partition) {
    std::ranges::fill(partition, 0.0F);
    with_spectra(grid_.hop, [&](Spectrum spectrum) {
      for (std::size_t b = 0; b < kPartitions; ++b) {
        decimate_(&padded_taps_[b * grid_.hop * grid_.decimation], partition.data());
        fft_.forward(partition, {}, spectrum);
        for_each_index(
            simd_, kBins, [spectrum, room = room_[far_channel * kPartitions + b]](std::size_t k) {
              const auto left = static_cast<float>(static_cast<int>(kBins - k));
              room.set(k, ease(smaller(1.0F, left / (kBins - PhatFrames::kBins))) * spectrum[k]);
            });
      }
    });
  });
}

void RoomPrefilter::push(std::size_t far_channel, std::span<const float> frame) {
  with_spectra(grid_.hop, [&](Spectrum spectrum) {
    fft_.forward(frame, spectrum);
    for_each_index(simd_, kBins, [spectrum, played = played_[row(far_channel, 0)]](std::size_t k) {
      played.set(k, spectrum[k]);
    });
  });
}

void RoomPrefilter::finish() {
  silent_hops_ = 0;
  convolve();
}

bool RoomPrefilter::finish_silence() {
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

void RoomPrefilter::convolve() {
  with_spectra(grid_.hop, [&](Spectrum sum) {
    sum.clear(padded_bins(grid_.hop));
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      for (std::size_t b = 0; b < kPartitions; ++b) {
        for_each_index(simd_, kBins,
                       [sum, x = played_[row(channel, b)], w = room_[channel * kPartitions + b]](
                           std::size_t k) { sum.set(k, sum[k] + x[k] * w[k]); });
      }
    }
    fft_.with_inverse(sum, [&](std::span<const float> time) {
      std::copy_n(&frame_[grid_.hop], grid_.hop, frame_.begin());
      std::ranges::copy(time.last(grid_.hop), &frame_[grid_.hop]);
    });
  });
  newest_ = (newest_ + kPartitions - 1) % kPartitions;
}

}  // namespace mpfkf
