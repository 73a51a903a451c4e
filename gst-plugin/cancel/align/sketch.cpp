#include "cancel/align/sketch.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace mpfkf::cancel {
namespace {

/// The bands begin at 125 Hz, above hum and rumble.
constexpr std::size_t kFirstBin = 4;
constexpr std::size_t kBandBins = 4;
/// Puts the waveform's RMS at a quarter of what a byte holds.
constexpr float kSampleScale = 384.0F;
/// Far below the rounding of 24 bits. It keeps digital silence at zero.
constexpr float kTinyPower = 1e-20F;
/// Of a band's mean power, for each row: the mean covers about 3 s, or a sentence.
constexpr float kMeanSmoothing = 0.01F;
/// What rises below this part of the mean is lost in the other track's noise.
constexpr float kOnsetFloor = 0.05F;
/// In factors of 2. A room lets no level rise faster, and one click must not outweigh a word.
constexpr float kLargestRise = 4.0F;

}  // namespace

void Sketch::read(std::int64_t position, std::span<float> out) const {
  std::ranges::fill(out, 0.0F);
  const std::int64_t begin = std::max<std::int64_t>(position, 0);
  const std::int64_t end = std::min<std::int64_t>(position + std::ssize(out), std::ssize(samples));
  if (begin < end) {
    std::copy(samples.begin() + begin, samples.begin() + end, &out[begin - position]);
  }
}

double Sketch::onset_energy(std::int64_t row) const {
  if (row < 0 || row >= std::ssize(onsets)) {
    return 0.0;
  }
  return std::inner_product(onsets[row].begin(), onsets[row].end(), onsets[row].begin(), 0);
}

Sketcher::Sketcher(const gst::AudioFormat& format)
    : format_(format),
      to_float_(format, format.as_float(format.rate_hz)),
      resampler_({GST_AUDIO_FORMAT_F32, format.rate_hz, 1},
                 {GST_AUDIO_FORMAT_F32, Sketch::kRateHz, 1}),
      fft_(kHop),
      window_(2 * kHop),
      frame_(2 * kHop),
      spectrum_(2, kHop),
      waiting_(kHop) {
  for (std::size_t n = 0; n < window_.size(); ++n) {
    window_[n] = std::sin(std::numbers::pi * (n + 0.5) / window_.size());
  }
}

void Sketcher::push(std::span<const std::byte> audio) {
  const std::size_t frames = audio.size() / format_.bpf();
  interleaved_.resize(frames * format_.channels);
  to_float_.convert(audio.data(), frames, interleaved_.data());
  mono_.assign(frames, 0.0F);
  for (std::size_t channel = 0; channel < format_.channels; ++channel) {
    // With equal weights, two channels in opposite phase would cancel.
    const float weight = 1.0F / (channel + 1);
    for (std::size_t n = 0; n < frames; ++n) {
      mono_[n] += weight * interleaved_[n * format_.channels + channel];
    }
  }
  const std::size_t had = waiting_.size();
  waiting_.resize(had + resampler_.output_frames(frames));
  resampler_.convert(mono_.data(), frames, waiting_.data() + had);

  std::size_t start = 0;
  for (; start + 2 * kHop <= waiting_.size(); start += kHop) {
    take_frame(std::span(waiting_).subspan(start, 2 * kHop));
  }
  waiting_.erase(waiting_.begin(), waiting_.begin() + start);
}

void Sketcher::take_frame(std::span<const float> samples) {
  for (std::size_t n = 0; n < frame_.size(); ++n) {
    // A file of floats may hold anything, and the power must stay finite.
    constexpr float kLoudest = 1e6F;
    frame_[n] = std::abs(samples[n]) < kLoudest ? window_[n] * samples[n] : 0.0F;
  }
  fft_.forward(frame_, spectrum_[0]);
  for (std::size_t bin = 0; bin < Sketch::kBands * kBandBins; ++bin) {
    const Complex value = spectrum_[0][kFirstBin + bin];
    power_[bin / kBandBins] += norm(value);
    spectrum_[1].set(kFirstBin + bin, kSampleScale / std::sqrt(norm(value) + kTinyPower) * value);
  }
  fft_.inverse(spectrum_[1], frame_);

  std::array<std::int8_t, kHop> bytes{};
  for (std::size_t n = 0; n < kHop; ++n) {
    bytes[n] = static_cast<std::int8_t>(
        std::clamp<float>(overlap_[n] + window_[n] * frame_[n], -INT8_MAX, INT8_MAX));
    overlap_[n] = window_[kHop + n] * frame_[kHop + n];
  }
  // The first frame begins before the track does.
  if (frames_ > 0) {
    sketch_.samples.insert(sketch_.samples.end(), bytes.begin(), bytes.end());
  }
  if (++frames_ % 2 == 0) {
    end_row();
  }
}

void Sketcher::end_row() {
  auto& row = sketch_.onsets.emplace_back();
  for (std::size_t band = 0; band < Sketch::kBands; ++band) {
    mean_[band] += kMeanSmoothing * (power_[band] - mean_[band]);
    const float floor = kOnsetFloor * mean_[band] + kTinyPower;
    const float rise = std::log2((power_[band] + floor) / (previous_[band] + floor));
    row[band] = static_cast<std::uint8_t>(UINT8_MAX * std::clamp(rise / kLargestRise, 0.0F, 1.0F));
  }
  previous_ = power_;
  power_ = {};
}

}  // namespace mpfkf::cancel
