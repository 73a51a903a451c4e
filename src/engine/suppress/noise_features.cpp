#include "suppress/noise_features.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The memory of the noise's tracker.
constexpr float kNoiseS = 0.15F;
// The memory of its probability of speech, by which it notices that it is stuck.
constexpr float kPresenceS = 0.3F;
// A cell with speech is taken to lie 15 dB over the noise, as its authors found best.
constexpr float kSpeechRatio = 31.0F;
// No cell holds speech all of the time, so a noise that has risen is followed in the end.
constexpr float kMostPresence = 0.99F;
// A cell's usual power covers a phrase.
constexpr float kUsualS = 1.5F;
// Its past is the frame before this one.
constexpr float kPastS = 0.03F;
// Its recent power covers a syllable.
constexpr float kRecentS = 0.1F;
// Its least power may double in this time, and so follows a noise that the tracker cannot.
constexpr float kRiseS = 0.1F;
// Its most power halves in this time, which covers a voice's reverberation.
constexpr float kSinkS = 0.05F;
// A pitch holds still for hardly longer than this.
constexpr float kPeriodicityS = 0.012F;
// 420 Hz, as a period at the 8 kHz that the fine cells span.
constexpr std::size_t kShortestPeriod = 19;
// So many periods share an input, which makes the longest one 70 Hz.
constexpr std::size_t kPeriodGroup = 3;
constexpr std::size_t kLongestPeriod = kShortestPeriod + kPeriodGroup * kBands;
// The power is judged against its mean over so many cells to either side.
constexpr std::size_t kReach = 4;
// Even a deep voice's harmonics lie this far over that mean.
constexpr float kHarmonic = 1.5F;
// A harmonic is held fully from this probability on, since any doubt would feed on itself.
constexpr float kSurelyVoice = 0.8F;

enum CellCue : std::size_t {
  // Something over the cell's power.
  kNoise,
  kUsual,
  kRecent,
  kPast,
  kLast,
  kBeforeLast,
  kLeast,
  kMost,
  kSurroundings,
  kNeighbours,
  kLevel,
  // Where a voice's harmonics lie.
  kComb,
};

// The level's cue is moved by this, to lie about 0.
constexpr float kLevelCue = -11.0F;

// Where each kind of input begins.
constexpr std::size_t kPeriodInputs = 6 * kBands;
constexpr std::size_t kCombInputs = kPeriodInputs + kBands;
constexpr std::size_t kScalars = kCombInputs + kFineCells / kLanes;
static_assert(kScalars + 3 <= kNoiseShape.inputs);

}  // namespace

void NoiseFeatures::make(const Cells& power, float step_s, Features& features) {
  age_s_ = std::min(age_s_ + step_s, kLevelS);
  smooth(recent_level_, speech_power(power), 1.0F - kept_after(step_s, kSyllableS));
  level_ = std::max(kept_after(step_s, kLevelS) * level_, recent_level_);
  const float floor = kInputRange * level_ + kTinyPower;
  const float level = fast_log2(level_ + floor);
  track_noise(power, step_s, floor);

  float* inputs = features.inputs.data();
  make_cell_cues(power, step_s, floor, level, features);
  Cells snr;
  for_each_index(kCells, [&](std::size_t k) { snr[k] = -features.cues[kNoise][k]; });
  features.cues[kComb] = harmonic_comb(snr, step_s, inputs);
  features.power = power;
  features.step_s = step_s;

  // Given single cells, the layers before the last would learn their training calls by heart.
  const Bands now = band_means(power);
  const Bands noise = band_means(noise_);
  const Bands usual = band_means(usual_);
  const Bands past = band_means(past_);
  const Bands least = band_means(least_);
  for_each_index(kBands, [&, floor, level, rows = inputs](std::size_t b) {
    const float own = fast_log2(now[b] + floor);
    const float steady = fast_log2(noise[b] + floor);
    rows[b] = (own - steady) / 4;
    rows[kBands + b] = 2.0F + (steady - level) / kInputUnit;
    rows[2 * kBands + b] = (own - usual[b]) / kInputUnit;
    rows[3 * kBands + b] = own - fast_log2(past[b] + floor);
    rows[4 * kBands + b] = 1.5F + (own - level) / kInputUnit;
    rows[5 * kBands + b] = (own - least[b]) / 4 - 1.0F;
  });
  std::fill(inputs + kScalars, inputs + kInputs, 0.0F);
  inputs[kScalars] = 1.0F / (1.0F + 10.0F * age_s_);
  inputs[kScalars + 1] = 1.0F / (1.0F + age_s_);
  inputs[kScalars + 2] = (fast_log2(recent_level_ + floor) - level) / kInputUnit;
  limit_inputs(features);
}

void NoiseFeatures::make_cell_cues(const Cells& power, float step_s, float floor, float level,
                                   Features& features) {
  const Cells surroundings = local_means<kReach>(power);
  const Cells neighbours = local_means<1>(power);
  if (age_s_ <= step_s) {
    for_each_index(
        kCells, [&, floor](std::size_t k) { least_[k] = most_[k] = fast_log2(power[k] + floor); });
  }
  for_each_index(kCells, [&, floor, level, weight = step_s / std::min(age_s_, kUsualS),
                          kept = kept_after(step_s, kPastS), lasting = kept_after(step_s, kRecentS),
                          rise = step_s / kRiseS, sink = step_s / kSinkS](std::size_t k) {
    const float own = fast_log2(power[k] + floor);
    const auto put = [&](CellCue cue, float logarithm) {
      features.cues[cue][k] = limited(logarithm - own, kLargestCue);
    };
    const float past = fast_log2(past_[k] + floor);
    const float pace = 1.0F - held_[k];
    usual_[k] += pace * weight * (own - usual_[k]);
    least_[k] = smaller(least_[k] + pace * rise, larger(past, own));
    most_[k] = larger(most_[k] - sink, own);
    put(kNoise, fast_log2(noise_[k] + floor));
    put(kUsual, usual_[k]);
    put(kRecent, fast_log2(recent_[k] + floor));
    put(kPast, past);
    put(kLast, fast_log2(last_[k] + floor));
    put(kBeforeLast, fast_log2(before_last_[k] + floor));
    put(kLeast, least_[k]);
    put(kMost, most_[k]);
    put(kSurroundings, fast_log2(surroundings[k] + floor));
    put(kNeighbours, fast_log2(neighbours[k] + floor));
    put(kLevel, level + kLevelCue);
    recent_[k] = power[k] + lasting * (recent_[k] - power[k]);
    past_[k] = power[k] + kept * (past_[k] - power[k]);
    before_last_[k] = last_[k];
    last_[k] = power[k];
  });
}

// Gerkmann and Hendriks's estimate of the noise's power, by the probability of speech in each cell.
void NoiseFeatures::track_noise(const Cells& power, float step_s, float floor) {
  for_each_index(kCells, [&power, floor, held = held_.data(), noise = noise_.data(),
                          presence = presence_.data(), opening = age_s_ < kPastS ? 0.0F : 1.0F,
                          weight = step_s / std::min(age_s_, kNoiseS),
                          slow = 1.0F - kept_after(step_s, kPresenceS)](std::size_t k) {
    const float ratio = power[k] / (noise[k] + floor);
    const float odds = kSpeechRatio / (1.0F + kSpeechRatio) * smaller(ratio, 40.0F) -
                       std::log(1.0F + kSpeechRatio);
    const float speech = opening * sigmoid(odds);
    presence[k] += slow * (speech - presence[k]);
    const float counted = presence[k] > kMostPresence ? smaller(speech, kMostPresence) : speech;
    noise[k] += weight * (1.0F - held[k]) * (1.0F - counted) * (power[k] - noise[k]);
  });
}

// The ripple of the spectrum over the noise is transformed into a function of the period, whose
// peaks are made sharper and transformed back. That gives a comb on the harmonics of any clear
// pitch, also on those that the noise hides, and needs no decision.
Cells NoiseFeatures::harmonic_comb(const Cells& snr, float step_s, float* inputs) {
  Cells ripple;
  for_each_index(kCells, [&](std::size_t k) { ripple[k] = larger(snr[k], 0.0F); });
  const Cells envelope = local_means<kReach>(ripple);
  for_each_index(kCells, [&](std::size_t k) { ripple[k] -= envelope[k]; });
  std::fill(&ripple[kFineCells], ripple.end(), 0.0F);
  const float size = std::sqrt(energy(ripple) / kFineCells + 0.25F);

  Cells imaginary{};
  Lags lags;
  fft_.inverse({ripple.data(), imaginary.data()}, lags);
  for_each_index(kFineCells,
                 [&, size, weight = 1.0F - kept_after(step_s, kPeriodicityS)](std::size_t n) {
                   periodicity_[n] += weight * (lags[n] / size - periodicity_[n]);
                 });
  lags.fill(0.0F);
  const float total = sum_over(kLongestPeriod - kShortestPeriod, [&](std::size_t n) {
    const float peak = larger(periodicity_[kShortestPeriod + n], 0.0F);
    return lags[kShortestPeriod + n] = peak * peak * peak * peak;
  });
  Cells comb{};
  fft_.forward(lags, {comb.data(), imaginary.data()});
  // A comb is half as deep as it can be at a periodicity of 0.18.
  multiply(comb, 4.0F / (total + 1e-3F));
  std::fill(&comb[kFineCells], comb.end(), 0.0F);

  for (std::size_t group = 0; group < kBands; ++group) {
    const float* first = &periodicity_[kShortestPeriod + group * kPeriodGroup];
    inputs[kPeriodInputs + group] = 6.0F * *std::max_element(first, first + kPeriodGroup);
  }
  for (std::size_t group = 0; group < kFineCells / kLanes; ++group) {
    float sum = 0.0F;
    for (std::size_t k = group * kLanes; k < (group + 1) * kLanes; ++k) {
      sum += comb[k] * ripple[k];
    }
    inputs[kCombInputs + group] = sum / (3.0F * kLanes);
  }
  return comb;
}

void NoiseFeatures::hold(const Cells& gains, float voice) {
  const Cells surroundings = local_means<kReach>(recent_);
  for_each_index(kCells, [&, voice](std::size_t k) {
    const float over = recent_[k] / (surroundings[k] + kTinyPower);
    const float harmonic = larger(0.0F, smaller((over - 1.0F) / (kHarmonic - 1.0F), 1.0F));
    held_[k] = harmonic * smaller(voice * gains[k] * presence_[k] / kSurelyVoice, 1.0F);
  });
}

void NoiseFeatures::restart() {
  presence_ = held_ = recent_ = past_ = last_ = before_last_ = {};
  periodicity_ = {};
  age_s_ = recent_level_ = level_ = 0.0F;
}

}  // namespace mpfkf
