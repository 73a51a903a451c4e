#include "delay/gcc_phat.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

constexpr std::size_t kBins = PhatFrames::kBins;
// The correlation is worked out at this many points in half a frame, twice what its band needs.
constexpr std::ptrdiff_t kPoints = 256;
// Points that belong to one peak, on either side of it.
constexpr std::ptrdiff_t kPeakReach = 8;
// A peak rings on either side by itself, with about this part of its square, and with more as it
// lies off the segment's centre.
constexpr float kRinging = 0.1F;
// The power of a few weak bins says nothing, however well they agree.
constexpr float kLeastChance = 0.02F * kBins;

}  // namespace

GccPhat::GccPhat(const Grid& grid, double memory_s)
    : grid_(grid),
      decay_(1.0F - smoothing(grid.tick_s, memory_s)),
      fft_(kPoints),
      cross_(grid.segments, kBins),
      chance_(grid.segments),
      coherence_(grid.segments) {}

void GccPhat::add_new(const PhatFrames& heard, const PhatFrames& played, std::size_t begin,
                      std::size_t end, std::size_t stride) {
  // Older pairs are let go, so that a burst of the reference makes no burst of work.
  constexpr std::int64_t kMostAtOnce = 3;
  vectorised([&] {
    for (std::size_t segment = begin; segment < end; ++segment) {
      const std::int64_t lag = grid_.ticks_of(segment);
      const std::int64_t last = std::min(heard.ticks().count(), played.ticks().count() + lag);
      const std::int64_t done = std::min(heard_count_, played_count_ + lag);
      for (std::int64_t tick = std::max(done, last - kMostAtOnce); tick < last; ++tick) {
        // Each tick takes a like share of the segments.
        if (((static_cast<std::size_t>(tick) + segment) & (stride - 1)) == 0 &&
            heard.ticks().sounds(tick) && played.ticks().sounds(tick - lag)) {
          accumulate(segment, heard, tick, played, stride);
        }
      }
    }
  });
  heard_count_ = heard.ticks().count();
  played_count_ = played.ticks().count();
}

void GccPhat::add(const PhatFrames& heard, std::int64_t tick, const PhatFrames& played) {
  vectorised([&] {
    for (std::size_t segment = 0; segment < grid_.segments; ++segment) {
      if (heard.ticks().sounds(tick) && played.ticks().sounds(tick - grid_.ticks_of(segment))) {
        accumulate(segment, heard, tick, played, 1);
      } else {
        chance_[segment] = coherence_[segment] = 0.0F;
      }
    }
  });
}

void GccPhat::accumulate(std::size_t segment, const PhatFrames& heard, std::int64_t tick,
                         const PhatFrames& played, std::size_t stride) {
  const ConstBf16Spectrum y = heard[tick];
  const ConstBf16Spectrum x = played[tick - grid_.ticks_of(segment)];
  const Bf16Spectrum cross = cross_[segment];
  // The segment after the next one that takes this tick.
  const std::size_t upcoming = std::min(segment + 2 * stride, grid_.segments - 1);
  if (const std::int64_t older = tick - grid_.ticks_of(upcoming); played.ticks().sounds(older)) {
    played[older].prefetch(kBins);
    cross_[upcoming].prefetch(kBins);
  }
  const float decay = chance_[segment] > 0.0F ? decay_ : 0.0F;
  const auto [power, chance] = fold_sums(kBins, [=](std::size_t k) {
    const Complex product = y[k] * conj(x[k]);
    const Complex sum = decay * cross[k] + product;
    cross.set(k, sum);
    return std::array{norm(sum), norm(product)};
  });
  chance_[segment] = decay * decay * chance_[segment] + chance;
  coherence_[segment] = power / (chance_[segment] + kLeastChance);
}

float GccPhat::broad_coherence(std::size_t segment) const {
  if (chance_[segment] == 0.0F) {
    return 0.0F;
  }
  const float chance = (chance_[segment] + kLeastChance) / kBins;
  return sum_over(kBins, [cross = cross_[segment], scale = 1.0F / chance](
                             std::size_t k) { return fast_log2(1.0F + scale * norm(cross[k])); }) /
         kBins;
}

void GccPhat::correlate(std::size_t segment, std::span<float> correlation) {
  with_spectra(kPoints, [&](Spectrum padded) {
    padded.clear(padded_bins(kPoints));
    static_assert(kFirstBin % 2 == 0);
    // The signs move the segment's centre to the middle of the transform, and the scale undoes its
    // own.
    for_each_index(kBins, [padded, cross = cross_[segment]](std::size_t k) {
      padded.set(kFirstBin + k, static_cast<float>(k % 2 == 0 ? kPoints : -kPoints) * cross[k]);
    });
    fft_.inverse(padded, correlation);
  });
}

GccPhat::Peak GccPhat::peak(std::size_t segment) {
  if (chance_[segment] == 0.0F) {
    return {};
  }
  FixedFloats<2 * kPoints> correlation;
  correlate(segment, correlation);
  const float* centre = &correlation[kPoints];
  const auto largest = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
    return max_over(static_cast<std::size_t>(std::max<std::ptrdiff_t>(0, end - begin)),
                    [from = centre + begin](std::size_t n) { return std::fabs(from[n]); });
  };
  // A little more than the segment, so that a peak on its border has both its sides.
  const double point = static_cast<double>(grid_.frame_size) / (2 * kPoints);
  const std::ptrdiff_t reach =
      std::lround(0.5 * static_cast<double>(grid_.tick) / point) + kPeakReach;
  const float size = largest(-reach, reach);
  std::ptrdiff_t top = -reach;
  while (std::fabs(centre[top]) < size) {
    ++top;
  }
  const float curvature = 2.0F * centre[top] - centre[top - 1] - centre[top + 1];
  const float fraction =
      curvature == 0.0F
          ? 0.0F
          : std::clamp(0.5F * (centre[top + 1] - centre[top - 1]) / curvature, -0.5F, 0.5F);
  const std::ptrdiff_t width = kPoints - reach - kPeakReach - 1;
  const float ringing = size * size * (kRinging + static_cast<float>(std::abs(top)) / kPoints);
  const auto side = [&](std::ptrdiff_t begin) {
    return energy({centre + begin, centre + begin + width}) + ringing + kTinyPower;
  };
  const float power = coherence_[segment] * (chance_[segment] + kLeastChance);
  return {.delay = static_cast<double>(grid_.ticks_of(segment)) * static_cast<double>(grid_.tick) +
                   point * (static_cast<double>(top) + fraction),
          .height = centre[top],
          .prominence = size / std::sqrt(0.5F * power + kTinyPower),
          .runner_up =
              std::max(largest(-reach, top - kPeakReach), largest(top + kPeakReach + 1, reach)),
          .tail = std::log2(side(top + kPeakReach + 1) / side(top - kPeakReach - width))};
}

void GccPhat::forget() {
  std::ranges::fill(chance_, 0.0F);
  std::ranges::fill(coherence_, 0.0F);
}

}  // namespace mpfkf
