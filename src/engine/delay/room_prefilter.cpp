#include "delay/room_prefilter.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"

namespace mpfkf {

RoomPrefilter::RoomPrefilter(const ReferenceAnalysis& reference, std::size_t far_channels)
    : reference_(reference),
      channels_(far_channels),
      room_(far_channels * kTicks, PhatFrames::kBins),
      output_(reference.grid(), reference.kept()) {}

// A tap between two ticks is shared by them, each with the phase of its distance.
void RoomPrefilter::set_taps(std::size_t far_channel, std::span<const float> taps, Stft& stft) {
  const auto tick = static_cast<std::ptrdiff_t>(reference_.grid().tick);
  const auto size = static_cast<std::ptrdiff_t>(stft.size());
  with_floats(stft.size(), [&](std::span<float> piece) {
    with_spectra(stft.bins() - 1, [&](Spectrum spectrum) {
      for (std::size_t lag = 0; lag < kTicks; ++lag) {
        std::ranges::fill(piece, 0.0F);
        const std::ptrdiff_t centre = static_cast<std::ptrdiff_t>(lag) * tick;
        // The taps before the centre wrap around to the frame's end.
        for (const std::ptrdiff_t first : {centre - tick, centre}) {
          const std::ptrdiff_t count = first < 0 ? 0 : std::min(tick, std::ssize(taps) - first);
          for_each_index(static_cast<std::size_t>(std::max<std::ptrdiff_t>(0, count)),
                         [=, to = &piece[first < centre ? size - tick : 0], from = taps.data(),
                          step = 1.0F / static_cast<float>(tick),
                          start = first < centre ? -1.0F : 0.0F](std::size_t n) {
                           const float distance =
                               start + step * static_cast<float>(static_cast<int>(n));
                           to[n] += (1.0F - std::fabs(distance)) * from[first + n];
                         });
        }
        stft.transform(piece, spectrum);
        for_each_index(PhatFrames::kBins,
                       [from = speech_band(spectrum), to = room_[far_channel * kTicks + lag]](
                           std::size_t k) { to.set(k, from[k]); });
      }
    });
  });
  knows_room_ = true;
}

void RoomPrefilter::update() {
  const TickRing& played = reference_.ticks();
  output_.ticks().take_back(played.count());
  if (!knows_room_ || played.silent()) {
    output_.ticks().skip_to(played.count());
    return;
  }
  output_.ticks().skip_to(played.count() - static_cast<std::int64_t>(reference_.kept()));
  for (std::int64_t tick = output_.ticks().count(); tick < played.count(); ++tick) {
    FixedFloats<PhatFrames::kBins> re{};
    FixedFloats<PhatFrames::kBins> im{};
    const Spectrum sum{re.data(), im.data()};
    bool sounds = false;
    for (std::size_t row = 0; row < channels_ * kTicks; ++row) {
      if (const std::int64_t cause = tick - static_cast<std::int64_t>(row % kTicks);
          played.sounds(cause)) {
        sounds = true;
        for_each_index(PhatFrames::kBins,
                       [sum, x = reference_.spectrum(row / kTicks, cause),
                        h = room_[row]](std::size_t k) { sum.set(k, sum[k] + x[k] * h[k]); });
      }
    }
    if (sounds) {
      output_.push(tick, sum);
    }
  }
  output_.ticks().skip_to(played.count());
}

void RoomPrefilter::forget_room() {
  knows_room_ = false;
  forget_output();
}

}  // namespace mpfkf
