#include "analysis/reference_analysis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/loops.h"
#include "dsp/samples.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// A reference that has trailed is analysed up to this many times faster than it plays.
constexpr std::size_t kCatchUp = 4;
// The time in which a held peak falls by a factor of e.
constexpr double kPeakS = 0.4;

}  // namespace

ReferenceAnalysis::ReferenceAnalysis(int sample_rate_hz, std::size_t block_length,
                                     std::size_t channels)
    : stft_(sample_rate_hz, block_length),
      grid_(sample_rate_hz, stft_),
      onset_finder_(grid_),
      block_length_(static_cast<std::int64_t>(block_length)),
      ticks_a_block_(rounded_up(kCatchUp * block_length, grid_.tick) / grid_.tick),
      spectrum_ticks_(kSpectrumTicks + ticks_a_block_),
      peak_decay_(1.0F - smoothing(grid_.tick_s, kPeakS)),
      dc_(channels, DcRemover(grid_.tick_s)),
      // The range of delays, and what a block and a look back add at its ends.
      kept_(grid_.segments + kCatchUp + ticks_a_block_),
      powers_(kept_, kCells / 2),
      phat_(grid_, kept()),
      onsets_(kept(), Onsets::kSize / 2),
      strengths_(kept()),
      starts_(kept()),
      spectra_(channels * spectrum_ticks_, PhatFrames::kBins),
      elapsed_(-block_length_) {}

void ReferenceAnalysis::update(const ReferenceBuffer& reference) {
  follow_microphone(reference);
  // The reference is taken as it arrives, and as silence once it is too late for the search.
  const auto tick = static_cast<std::int64_t>(grid_.tick);
  const std::int64_t now = elapsed_ + block_length_;
  const std::int64_t reach = -grid_.earliest * tick;
  const std::int64_t end =
      std::clamp(reference.history().end() + origin_ - anchor_, now - reach, now + reach);
  for (std::size_t done = 0; done < ticks_a_block_ && (ticks().count() + 1) * tick <= end;) {
    analyse(reference.history(), ticks().count());
    // A pause is caught up with at once, or the echo of what ends it would come before its cause is
    // known. Its first ticks count, since spectrum() must still reach the sound before them.
    const bool in_pause = done == 0 && ticks().silent_for(kSpectrumTicks);
    done += in_pause && ticks().count() * tick < now ? 0 : 1;
  }
  hold_peaks();
}

void ReferenceAnalysis::take_back(std::int64_t position) {
  const std::int64_t from = std::max(position + origin_ - anchor_, elapsed_ + block_length_);
  phat_.ticks().take_back(from / static_cast<std::int64_t>(grid_.tick));
}

// The axis skips a gap in the microphone in whole ticks, and the anchor takes up the rest. After a
// gap that is longer than a lost buffer, it skips so far that nothing which is kept counts.
void ReferenceAnalysis::follow_microphone(const ReferenceBuffer& reference) {
  const auto tick = static_cast<std::int64_t>(grid_.tick);
  elapsed_ += block_length_;
  const std::int64_t gap = reference.position() - (anchor_ + elapsed_);
  const std::int64_t jump = reference.origin() - std::exchange(origin_, reference.origin());
  if (std::exchange(restarting_, false) || std::abs(gap) > -grid_.earliest * tick ||
      std::abs(jump) > tick) {
    elapsed_ += 2 * static_cast<std::int64_t>(kept()) * tick;
    phat_.ticks().skip_to(elapsed_ / tick);
    peak_ticks_ = held_ticks_ = ticks().count();
  } else if (gap > 0) {
    elapsed_ += (gap + tick / 2) / tick * tick;
  }
  anchor_ = reference.position() - elapsed_;
}

void ReferenceAnalysis::analyse(const ReferenceHistory& history, std::int64_t tick) {
  with_spectra<2>(stft_.bins() - 1, [&](Spectrum mix, Spectrum other) {
    bool sounds = analyse_channel(history, 0, tick, mix);
    for (std::size_t channel = 1; channel < history.channels(); ++channel) {
      sounds |= analyse_channel(history, channel, tick, other);
      // The weights are unequal, so that channels in antiphase do not cancel.
      for_each_index(stft_.bins(), [=, weight = channel % 2 == 0 ? 1.0F : 0.5F](std::size_t k) {
        mix.set(k, mix[k] + weight * other[k]);
      });
    }
    sounds ? phat_.push(tick, speech_band(mix)) : phat_.ticks().skip_to(tick + 1);
    const std::size_t row = ticks().row(tick);
    starts_[row] = anchor_ - origin_;
    if (!sounds) {
      onset_finder_.take_silence();
      return;
    }
    Cells power;
    stft_.gather_power(mix, power);
    for_each_index(kCells / 2, [&power, to = powers_[row]](std::size_t k) {
      to.set(k, {power[k], power[kCells / 2 + k]});
    });
    const Onsets::Onset onset = onset_finder_.take(power);
    strengths_[row] = onset.strength;
    for_each_index(Onsets::kSize / 2, [&onset, to = onsets_[row]](std::size_t k) {
      to.set(k, {onset.pattern[k], onset.pattern[Onsets::kSize / 2 + k]});
    });
  });
}

bool ReferenceAnalysis::analyse_channel(const ReferenceHistory& history, std::size_t channel,
                                        std::int64_t tick, Spectrum spectrum) {
  const std::int64_t begin = end_of(tick) - origin_ - static_cast<std::int64_t>(stft_.size());
  const bool sounds =
      !history.silent_from(begin) && with_floats(stft_.size(), [&](std::span<float> samples) {
        history.read(channel, begin, samples);
        if (energy(samples) <= kTinyPower) {
          return false;
        }
        const float offset = dc_[channel].take(samples);
        for_each_index(offset == 0.0F ? 0 : samples.size(),
                       [=](std::size_t n) { samples[n] -= offset; });
        stft_.analyse(samples, spectrum);
        return true;
      });
  if (!sounds) {
    spectrum.clear(stft_.bins());
  }
  for_each_index(PhatFrames::kBins,
                 [from = speech_band(spectrum), to = spectra_[spectrum_row(channel, tick)]](
                     std::size_t k) { to.set(k, from[k]); });
  return sounds;
}

void ReferenceAnalysis::hold_peaks() {
  const std::int64_t now = (elapsed_ + block_length_) / static_cast<std::int64_t>(grid_.tick);
  for (; peak_ticks_ < now; ++peak_ticks_) {
    quiet_s_ += grid_.tick_s;
    multiply(peak_power_, quiet_s_ < 2.0 * kLatestDelayS ? peak_decay_ : 0.0F);
  }
  // One tick ahead, since the next block's echo may come without any delay.
  for (; held_ticks_ < std::min(now + 1, ticks().count()); ++held_ticks_) {
    if (!ticks().sounds(held_ticks_)) {
      continue;
    }
    const Cells held = power(held_ticks_);
    const float total =
        sum_over(kCells, [peak = peak_power_.data(), from = held.data()](std::size_t k) {
          peak[k] = larger(peak[k], from[k]);
          return from[k];
        });
    // A frame's bins hold the square of half its size, times the signal's power.
    const auto half = static_cast<float>(stft_.bins());
    quiet_s_ = total > kSilentPower * half * half ? 0.0 : quiet_s_;
  }
}

void ReferenceAnalysis::add_power(std::int64_t tick, float weight, Cells& cells) const {
  for_each_index(kCells / 2, [&cells, weight, from = powers_[ticks().row(tick)]](std::size_t k) {
    cells[k] += weight * from[k].re;
    cells[kCells / 2 + k] += weight * from[k].im;
  });
}

Cells ReferenceAnalysis::power(std::int64_t tick) const {
  Cells cells{};
  add_power(tick, 1.0F, cells);
  return cells;
}

Cells ReferenceAnalysis::power_at(std::int64_t elapsed, double delay) const {
  // A live reference may be written no further than the microphone, and so lack the last tick.
  const double wanted =
      (static_cast<double>(elapsed + origin_) - delay) / static_cast<double>(grid_.tick) - 1.0;
  const auto newest = static_cast<double>(ticks().count() - 1);
  const double place = wanted < newest + 1.0 ? std::min(wanted, newest) : wanted;
  const auto first = static_cast<std::int64_t>(std::floor(place));
  const auto between = static_cast<float>(place - std::floor(place));
  Cells cells{};
  for (const auto& [tick, share] : {std::pair{first, 1.0F - between}, {first + 1, between}}) {
    if (ticks().sounds(tick)) {
      add_power(tick, share, cells);
    }
  }
  return cells;
}

}  // namespace mpfkf
