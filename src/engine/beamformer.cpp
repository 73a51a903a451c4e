#include "beamformer.h"

#include <algorithm>
#include <cmath>

#include "dsp/shift.h"

namespace mpfkf {
namespace {

// Above 8 kHz the mask is coarse and there is little speech, so the pivot passes alone.
constexpr std::size_t kCombinedBins = kMiddleEdges.back();
// Each hop renews one part in so many of the weights, so all are at most 64 ms old.
constexpr std::size_t kParts = 8;
// The weights leave the voice as loud as it is at the pivot. A frame that comes out this many times
// louder has met a channel that changed since they were made.
constexpr float kLoudestFrame = 2.0F;

}  // namespace

Beamformer::Beamformer(const FilterConfig& config, const Grid& grid,
                       std::deque<ChannelCanceller>& channels)
    : channels_(channels),
      block_length_(config.block_length),
      stft_(config.sample_rate_hz, config.block_length),
      selector_(channels.size(), static_cast<float>(grid.tick_s)),
      filter_(channels.size(), std::min(stft_.bins() - 1, kCombinedBins), grid.tick_s),
      mask_(config.sample_rate_hz, config.block_length, 0, grid.tick_s),
      suppressor_(config.sample_rate_hz, config.block_length, 0),
      errors_(channels.size(), stft_.bins() - 1),
      used_(channels.size()),
      voice_(2 * config.block_length) {}

void Beamformer::set_controls(const Controls& controls) {
  suppressor_.set_levels(controls.suppression, controls.noise_level());
  output_is_clean_ = controls.suppression != Suppression::kOff && controls.noise_suppression;
  // A voice that the mask misses is cancelled, so it is lenient. Where the output's gains make half
  // of it, those see to that.
  mask_.set_levels(output_is_clean_ ? Suppression::kModerate : Suppression::kLow,
                   output_is_clean_ ? NoiseSuppression::kHigh : NoiseSuppression::kModerate);
}

void Beamformer::process(std::span<const Block> blocks) {
  shift_values(voice_, static_cast<std::ptrdiff_t>(block_length_));
  suppressor_.begin_block();
  channels_[0].analysis().for_each_frame(
      [&](std::size_t end, bool is_tick) { take_frame(blocks, end, is_tick); });
}

void Beamformer::take_frame(std::span<const Block> blocks, std::size_t end, bool is_tick) {
  const bool regrouped = gather(blocks, end, is_tick);
  ChannelCanceller& channel = channels_[pivot()];
  const EchoCues cues = channel.cues(blocks[pivot()]);
  channel.analysis().with_error(
      end, errors_[pivot()], channel.path().aligner().first_tap(), [&](StftFrame& frame) {
        const bool learning = mask_.next_hop(cues.presence);
        if (learning) {
          mask_.step(frame, end, cues);
        }
        regrouped ? filter_.solve(pivot(), 0, 1) : filter_.solve(pivot(), hops_ % kParts, kParts);
        with_spectra(stft_.bins() - 1, [&](Spectrum combined) {
          combine(frame, combined);
          stft_.synthesise(combined,
                           std::span(voice_).subspan(block_length_ + end - 2 * stft_.hop()));
          frame.error.spectrum = combined;
          stft_.gather_power(combined, frame.error.power);
          if (suppressor_.next_hop(cues.presence)) {
            suppressor_.step(frame, end, cues);
          }
          if (suppressor_.engaged()) {
            suppressor_.remove(combined, end);
          }
          if (learning) {
            learn(combined);
          }
        });
      });
  ++hops_;
}

// Returns whether the pivot or the channels in use have changed.
bool Beamformer::gather(std::span<const Block> blocks, std::size_t end, bool is_tick) {
  const std::size_t before = pivot();
  // By Parseval, for a window whose mean square is a half.
  const float to_spectrum =
      static_cast<float>(stft_.bins() * stft_.bins()) / static_cast<float>(block_length_);
  const bool judging = is_tick || hops_ == 0;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    channels_[index].analysis().error_at(end, errors_[index]);
    if (judging) {
      const MicrophoneBlock& microphone = blocks[index].microphone;
      Cells power;
      stft_.gather_power(errors_[index], power);
      const float heard = energy(microphone.samples);
      const bool copied = channels_[index].state().wiring().copied();
      selector_.take(index, {.error = power,
                             .cancelled = (heard - energy(blocks[index].cleaned)) * to_spectrum,
                             .clipped = microphone.clipped,
                             .broken = heard < kTinyPower || microphone.repaired || copied});
    }
  }
  if (judging) {
    selector_.choose();
  }
  bool changed = pivot() != before;
  if (changed) {
    // The old pivot heard little of the voice, so what was learnt from its mask is wrong.
    mask_.change_microphone();
    suppressor_.change_microphone();
    filter_.reset();
  }
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    channels_[index].send_through(index == pivot() ? &mask_ : nullptr);
    if (used_[index] != selector_.usable(index)) {
      used_[index] = selector_.usable(index);
      filter_.forget(index);
      changed = true;
    }
    if (!used_[index]) {
      errors_.clear(index);
    }
  }
  return changed;
}

void Beamformer::combine(const StftFrame& pivot, Spectrum combined) const {
  const ConstSpectrum alone = pivot.error.spectrum;
  for_each_index(errors_.bins(), [=](std::size_t k) { combined.set(k, alone[k]); });
  filter_.apply(errors_, combined);
  // Where the pivot alone is nearly all voice there is nothing to gain, and a new talker to lose.
  stft_.with_bins(mask_.gains(), [&](const float* mask) {
    for_each_index(filter_.bins(), [=](std::size_t k) {
      const float fourth = (mask[k] * mask[k]) * (mask[k] * mask[k]);
      combined.set(k, combined[k] + fourth * fourth * (alone[k] - combined[k]));
    });
  });
  const auto [before, after] = sums_over(filter_.bins(), [=](std::size_t k) {
    return std::array{norm(alone[k]), norm(combined[k])};
  });
  if (!(after <= kLoudestFrame * before)) {
    for_each_index(filter_.bins(), [=](std::size_t k) { combined.set(k, alone[k]); });
  }
  combined.im[0] = 0.0F;
}

// What a clean output keeps of a bin is the better guess of its voice, since it knows where sound
// comes from. But it would never let a new talker in, so what the pivot's own networks keep counts
// half.
void Beamformer::learn(ConstSpectrum combined) {
  if (!output_is_clean_) {
    return stft_.with_bins(mask_.gains(), [&](const float* mask) { filter_.learn(errors_, mask); });
  }
  with_floats(filter_.bins(), [&](std::span<float> mask) {
    stft_.with_bins(suppressor_.gains(), [&](const float* gain) {
      for_each_index(mask.size(), [=, alone = errors_[pivot()]](std::size_t k) {
        mask[k] =
            gain[k] * std::sqrt(smaller(1.0F, norm(combined[k]) / (norm(alone[k]) + kTinyPower)));
      });
    });
    stft_.with_bins(mask_.gains(), [&](const float* gain) {
      for_each_index(mask.size(),
                     [=](std::size_t k) { mask[k] = gain[k] + 0.5F * (mask[k] - gain[k]); });
    });
    filter_.learn(errors_, mask.data());
  });
}

void Beamformer::write(Block& block, std::span<const Block> newest) const {
  std::copy_n(voice_.begin(), block_length_, block.cleaned.begin());
  suppressor_.subtract(block, newest[pivot()]);
  block.touched = true;
}

void Beamformer::drop_output() {
  std::ranges::fill(voice_, 0.0F);
  suppressor_.drop_removal();
}

void Beamformer::reset() {
  mask_.reset();
  suppressor_.reset();
  filter_.reset();
}

}  // namespace mpfkf
