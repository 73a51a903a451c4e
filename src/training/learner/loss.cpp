#include "training/learner/loss.h"

#include <cmath>
#include <numbers>

namespace mpfkf::learner {
namespace {

// A chunk's error stops counting 32 dB below its voice, and 46 dB below its microphone.
constexpr float kVoiceDepth = 6.3e-4F;
constexpr float kEchoDepth = 2.5e-5F;
// Nearly a logarithm, so that a call that is already clean is still made cleaner.
constexpr float kChunkPower = 0.2F;
constexpr float kChunkWeight = 1.6F;
constexpr float kLabelWeight = 0.75F;
// A chunk's voice counts half at this part of the unwanted sound's power, or of the call's.
constexpr float kAudibleOverRest = 0.4F;
constexpr float kAudibleInCall = 2e-4F;
// A frame counts as one without a voice below this part of the call's scale.
constexpr float kNoVoice = 1.0F / 300;

// Means over the judged frames, of sums over the cells.
struct Errors {
  float detail = 0.0F;   // The squared error of the magnitudes' roots.
  float error = 0.0F;    // That of the magnitudes.
  float kept = 0.0F;     // The power that is to be kept.
  float lacking = 0.0F;  // That, times the logarithm of the gain that it lacks.
  float power = 0.0F;
};

// How a frame's sums change with each logit.
struct Slopes {
  Row<kCells> detail;
  Row<kCells> error;
  Row<kCells> lacking;
};

void add_errors(const Example& frame, float scale, float excess, const Row<kCells>& logits,
                Errors& errors, Slopes& slopes) {
  alignas(kCacheLine) Row<kCells> sizes;
  alignas(kCacheLine) Row<kCells> roots;
  across<kCells>([&, unit = 1.0F / std::sqrt(scale)](std::size_t k) {
    sizes[k] = unit * frame.magnitude(k);
    roots[k] = frame.root_target(k);
  });
  across<Example::kFirstAudible>([&](std::size_t k) { sizes[k] *= 0.1F; });
  const auto [detail, error, kept, lacking, power] = fold_sums(kCells, [&](std::size_t k) {
    const float size = sizes[k];
    const float gain = sigmoid(larger(logits[k], -60.0F));
    const float root = std::sqrt(gain);
    const float miss = root - roots[k];
    const float weight = size * (miss > 0.0F ? excess : 1.0F);
    const float wrong = size * (gain - roots[k] * roots[k]);
    // No gain is above 1, so what lies beyond that is not ours to lose.
    const float target = smaller(larger(roots[k] * roots[k], 1e-4F), 1.0F);
    const float voice = size * size * target * target;
    const float lack = std::numbers::ln2_v<float> * fast_log2(larger(target / gain, 1.0F));
    slopes.detail[k] = weight * miss * root * (1.0F - gain);
    slopes.error[k] = 2.0F * wrong * size * gain * (1.0F - gain);
    slopes.lacking[k] = target > gain ? voice * (gain - 1.0F) : 0.0F;
    return std::array{weight * miss * miss, wrong * wrong, voice, lack * voice, size * size};
  });
  errors.detail += detail / kJudged;
  errors.error += error / kJudged;
  errors.kept += kept / kJudged;
  errors.lacking += lacking / kJudged;
  errors.power += power / kJudged;
}

float cross_entropy(const Chunk& chunk, Matrix<kJudged, kPresences>& logits) {
  float sum = 0.0F;
  for (std::size_t index = 0; index < kJudged; ++index) {
    const Label& label = chunk.labels[chunk.judged(index)];
    for (std::size_t kind = 0; kind < kPresences; ++kind) {
      float& logit = logits[index][kind];
      const float weight = label.weight[kind] * kLabelWeight / (kJudged * kPresences);
      sum += weight * (std::max(logit, 0.0F) - logit * label.present[kind] +
                       std::log1p(std::exp(-std::fabs(logit))));
      logit = weight * (sigmoid(logit) - label.present[kind]);
    }
  }
  return sum;
}

}  // namespace

Terms loss(const Chunk& chunk, Excess excess, Logits& logits) {
  float wanted = 0.0F;
  float heard = 0.0F;
  Errors errors;
  alignas(kCacheLine) std::array<Slopes, kJudged> slopes;
  for (std::size_t index = 0; index < kJudged; ++index) {
    const Example& frame = chunk.frames[chunk.judged(index)];
    const float scale = chunk.labels[chunk.judged(index)].scale;
    wanted += frame.wanted / scale / kJudged;
    heard += frame.heard / scale / kJudged;
    const float alone = std::exp(-frame.wanted / scale / kNoVoice);
    add_errors(frame, scale, std::lerp(excess.under_voice, excess.alone, alone),
               logits.gains[index], errors, slopes[index]);
  }

  const float error = errors.error + kVoiceDepth * wanted + kEchoDepth * heard + 1e-5F;
  // The other terms hardly tell a voice that is erased from one that is dulled, and people do. Nor
  // have they a gradient where a gain is nearly 0. This one grows by its square while it is small,
  // and in proportion beyond.
  const float kept = errors.kept + 1e-9F;
  const float erased = errors.lacking / kept;
  const float audible =
      wanted / (wanted + kAudibleInCall + kAudibleOverRest * std::max(errors.power - wanted, 0.0F));
  const Terms terms{
      .detail = std::sqrt(errors.detail + 0.003F),
      .chunk = kChunkWeight * std::pow(error / (wanted + 0.1F * heard + 0.01F), kChunkPower),
      .erased = audible * erased * erased / (1.0F + erased),
      .labels = cross_entropy(chunk, logits.presences)};

  const float by_detail = 0.5F / terms.detail / kJudged;
  const float by_error = kChunkPower * terms.chunk / error / kJudged;
  const float by_lack = audible * (1.0F - std::pow(1.0F + erased, -2.0F)) / kept / kJudged;
  for (std::size_t index = 0; index < kJudged; ++index) {
    across<kCells>([=, &slope = slopes[index], to = logits.gains[index].data()](std::size_t k) {
      to[k] = by_detail * slope.detail[k] + by_error * slope.error[k] + by_lack * slope.lacking[k];
    });
  }
  return terms;
}

}  // namespace mpfkf::learner
