#include "library/echo_finder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/samples.h"

namespace mpfkf::library {
namespace {

// Most of a voice lies below half of this, also from a small loudspeaker.
constexpr int kRateHz = 4000;
// In samples at that rate: the stretch of the microphone, that of the reference, and so the lags
// that one look covers.
constexpr std::int64_t kHeard = 1024;
constexpr std::int64_t kPlayed = 4096;
constexpr std::int64_t kLags = kPlayed - kHeard;
// The samples between two looks. More looks would cost more than the engine does.
constexpr std::int64_t kInterval = 128;
// Chance reaches a prominence of 4 among so many lags, and two vowels of one pitch a little more.
// A peak counts only if the next stretch of the microphone has it too.
constexpr float kLeastProminence = 6.0F;
// Two peaks are the same within so many samples, 4 ms, as a direct path and a near reflection are.
constexpr std::int64_t kSamePeak = 16;
// A sound that is played twice fits twice. So the expected place wins with this part of the other's
// prominence.
constexpr float kNearlyAsGood = 0.7F;

}  // namespace

EchoFinder::EchoFinder(int rate_hz, std::size_t microphone_channels)
    : step_(rate_hz / kRateHz),
      channels_(microphone_channels),
      fft_(kPlayed / 2),
      heard_(kHeard),
      samples_(kPlayed),
      spectra_(2, kPlayed / 2) {
  rest();
}

void EchoFinder::rest() {
  summed_ = 0;
  next_look_ = kHeard * step_;
  swept_ = 0;
  suspect_.reset();
}

std::optional<std::int64_t> EchoFinder::update(std::span<const float> microphone, std::int64_t end,
                                               const ReferenceQueue& queue, const Lags& lags) {
  listen(microphone);
  if (summed_ < next_look_) {
    return std::nullopt;
  }
  next_look_ = summed_ + kInterval * step_;
  end -= summed_ % step_;
  transform_microphone();
  const std::optional<std::int64_t> suspect = std::exchange(suspect_, std::nullopt);
  const Peak peak = look(queue, end, suspect ? *suspect : next_lag(lags));
  if (peak.prominence < kLeastProminence) {
    return std::nullopt;
  }
  if (!suspect || std::abs(peak.lag - *suspect) > kSamePeak * step_) {
    suspect_ = peak.lag;
    next_look_ = summed_ + kHeard * step_;
    return std::nullopt;
  }
  const Peak expected = look(queue, end, lags.expected);
  return expected.prominence > kNearlyAsGood * peak.prominence ? expected.lag : peak.lag;
}

// Every other look is at the likely lag. The rest sweep the queue, from its oldest part on.
std::int64_t EchoFinder::next_lag(const Lags& lags) {
  sweeping_ = !sweeping_;
  if (!sweeping_) {
    return lags.likely;
  }
  const std::int64_t lag = lags.highest - swept_;
  swept_ = lag > lags.lowest ? swept_ + kLags * step_ : 0;
  return lag;
}

void EchoFinder::listen(std::span<const float> microphone) {
  for (; !microphone.empty(); microphone = microphone.subspan(channels_), ++summed_) {
    float& sum = heard_[static_cast<std::size_t>(summed_ / step_ % kHeard)];
    sum = summed_ % step_ == 0 ? 0.0F : sum;
    for (const float sample : microphone.first(channels_)) {
      sum += plausible(sample);
    }
  }
}

// The window's edges are faded, or they would look like clicks. That also hides the newest sum,
// which may be unfinished and lies in the oldest one's place.
void EchoFinder::transform_microphone() {
  std::ranges::fill(samples_, 0.0F);
  for (std::int64_t n = 0; n < kHeard; ++n) {
    const float window = static_cast<float>(n * (kHeard - n)) / (kHeard * kHeard);
    samples_[static_cast<std::size_t>(n)] =
        window * heard_[static_cast<std::size_t>((summed_ / step_ + n) % kHeard)];
  }
  fft_.forward(samples_, spectra_[0]);
}

void EchoFinder::transform_reference(const ReferenceQueue& queue, std::int64_t first) {
  const std::int64_t begin = queue.begin();
  const std::int64_t end = queue.end();
  for (float& sum : samples_) {
    sum = 0.0F;
    const std::int64_t to = std::min(first + step_, end);
    for (std::int64_t from = std::max(first, begin); from < to;) {
      const auto piece = queue.piece(from, to);
      for (const float sample : piece) {
        sum += plausible(sample);
      }
      from += static_cast<std::int64_t>(piece.size() / queue.channels());
    }
    first += step_;
  }
  fft_.forward(samples_, spectra_[1]);
}

// The best of the lags around `lag`.
EchoFinder::Peak EchoFinder::look(const ReferenceQueue& queue, std::int64_t end, std::int64_t lag) {
  const std::int64_t highest = lag + kLags / 2 * step_;
  transform_reference(queue, end - kHeard * step_ - highest);
  const Spectrum played = spectra_[1];
  for (std::size_t k = 0; k <= fft_.length(); ++k) {
    const Complex cross = played[k] * conj(spectra_[0][k]);
    const float size = std::sqrt(norm(cross));
    played.set(k, (size > 0.0F ? 1.0F / size : 0.0F) * cross);
  }
  fft_.inverse(played, samples_);
  const auto correlation = std::span(samples_).first(kLags + 1);
  const auto best = std::ranges::max_element(correlation, {}, [](float x) { return std::fabs(x); });
  // All bins have the size 1, so the correlation's mean square is known.
  return {highest - (best - correlation.begin()) * step_,
          std::fabs(*best) * std::sqrt(static_cast<float>(kPlayed))};
}

}  // namespace mpfkf::library
