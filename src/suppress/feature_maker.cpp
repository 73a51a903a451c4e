#include "suppress/feature_maker.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/quad.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// The times in which things die away: what the estimate leaks, a room, a dry one, and the filter's
// uncertainty, which is of a shorter frame than ours.
constexpr float kEstimateS = 0.03F;
constexpr float kRoomS = 0.05F;
constexpr float kDryRoomS = 0.025F;
constexpr float kUncertaintyS = 0.012F;
constexpr float kPastS = 0.04F;
constexpr float kCoherenceS = 0.03F;
// A level is the peak, over this time, of a mean over a syllable.
constexpr float kLevelS = 8.0F;
constexpr float kSyllableS = 0.1F;
// The far end talks while it is within this of its level.
constexpr float kTalkRange = 3e-3F;
// Nothing is told apart further below the level than this.
constexpr float kRange = 1e-9F;
// The leak, the error over the estimate, settles where this share of the frames lies below it. It
// moves by up to this many factors of 2 in a second, while the estimate is within this of the
// level.
constexpr float kLeakQuantile = 0.3F;
constexpr float kLeakPerS = 12.0F;
constexpr float kLeakRange = 1e-3F;
// The background is not learnt from where this part of the echo may be left.
constexpr float kPossibleLeak = 0.1F;
// An input is 1 for a ratio of 2 to this power: 18 dB.
constexpr float kInputUnit = 6.0F;

float kept_after(float step_s, float time_s) {
  return time_s / (time_s + step_s);
}

Bands band_means(const Cells& cells) {
  Bands bands;
#pragma GCC unroll 32
  for (std::size_t band = 0; band < kBands; ++band) {
    float sum = 0.0F;
#pragma GCC unroll 16
    for (std::size_t cell = kBandEdges[band]; cell < kBandEdges[band + 1]; ++cell) {
      sum += cells[cell];
    }
    bands[band] = sum * (1.0F / static_cast<float>(kBandEdges[band + 1] - kBandEdges[band]));
  }
  return bands;
}

// Over the cells in which speech has its energy, and rumble has not.
float speech_power(Simd simd, const Cells& cells) {
  constexpr std::size_t kFirst = 4;
  return mean(simd, std::span(cells).subspan(kFirst, kFineCells));
}

// For each group of fine cells, how alike the error's magnitudes are to those of other spectra. An
// echo has the reference's harmonics whatever its path, and another voice has its own. The last row
// compares them with a flat spectrum, and so says whether there are harmonics at all.
constexpr std::size_t kGroups = kFineCells / kLanes;
constexpr std::size_t kLikenessRows = 4;
constexpr std::size_t kFirstLikeness = kBandInputs * kBands - kLikenessRows * kGroups;

using Groups = FixedFloats<kGroups>;

Groups group_sums(const Cells& cells) {
  const auto halves = [&](std::size_t group) {
    return load_quad(&cells[kLanes * group]) + load_quad(&cells[kLanes * group + 4]);
  };
  Groups sums;
  for (std::size_t group = 0; group < kGroups; group += 4) {
    store_quad(add_pairs(add_pairs(halves(group), halves(group + 1)),
                         add_pairs(halves(group + 2), halves(group + 3))),
               &sums[group]);
  }
  return sums;
}

void compare_harmonics(Simd simd, const Cells& error,
                       const std::array<const Cells*, kLikenessRows - 1>& others,
                       float* likenesses) {
  // The cosine that two noises have.
  constexpr float kChance = 0.8F;
  constexpr float kScale = 6.0F;
  const Groups own = group_sums(error);
  const auto compare = [&](const auto& power, const Groups& theirs) {
    Cells products;
    for_each_index(simd, kFineCells,
                   [&, power](std::size_t k) { products[k] = std::sqrt(error[k] * power(k)); });
    const Groups both = group_sums(products);
    for_each_index(simd, kGroups, [&, likenesses](std::size_t group) {
      const float most = std::sqrt(own[group] * theirs[group]);
      likenesses[group] = kScale * (both[group] - kChance * most) / (most + kTinyPower);
    });
    likenesses += kGroups;
  };
  for (const Cells* other : others) {
    compare([other](std::size_t k) { return (*other)[k]; }, group_sums(*other));
  }
  Groups flat;
  flat.fill(kLanes);
  compare([](std::size_t) { return 1.0F; }, flat);
}

}  // namespace

// The treble is taken to go on as the last bins are.
Cells ReferenceFeatures::cells_of(std::span<const float> bins, double bin_hz) const {
  constexpr std::size_t kLastBins = 32;
  Cells cells;
  const auto step = static_cast<float>(bin_hz_ / bin_hz);
  if (step == 1.0F) {
    std::copy_n(bins.begin(), kFineCells, cells.begin());
  } else {
    for_each_index(
        simd_, kFineCells,
        [=, to = cells.data(), last = static_cast<int>(bins.size()) - 1](std::size_t cell) {
          const float middle = step * static_cast<float>(static_cast<int>(cell)) + 0.5F;
          to[cell] = bins[std::min(last, static_cast<int>(middle))];
        });
  }
  const float treble = mean(simd_, bins.last(kLastBins));
  for (std::size_t cell = kFineCells; cell < kCells; ++cell) {
    const int bin = static_cast<int>(step * static_cast<float>(kFirstBins[cell])) + 1;
    cells[cell] = bin + 2 < std::ssize(bins) ? 0.5F * (bins[bin] + bins[bin + 2]) : treble;
  }
  return cells;
}

void ReferenceFeatures::update(const EchoCues& cues, float step_s) {
  const Cells power = cells_of(cues.reference, cues.bin_hz);
  for_each_index(simd_, kCells,
                 [&power, to = reverberation_.data(), kept = kept_after(step_s, kRoomS)](
                     std::size_t k) { to[k] = power[k] + kept * (to[k] - power[k]); });
  recent_cells_ = cells_of(cues.recent_reference, cues.bin_hz);
  vectorised(simd_, [&] {
    aligned_ = band_means(power);
    recent_ = band_means(recent_cells_);
  });
  for_each_index(simd_, kBands, [&, kept = kept_after(step_s, kDryRoomS)](std::size_t b) {
    reverberant_[b] = aligned_[b] + kept * (reverberant_[b] - aligned_[b]);
  });
  const float now = speech_power(simd_, reverberation_);
  if (cues.presence != EchoCues::Presence::kOutOfReach) {
    level_ = std::max(
        {kept_after(step_s, kLevelS) * level_, now, 0.25F * speech_power(simd_, recent_cells_)});
  }
  talking_ = now > kTalkRange * level_;
}

struct FeatureMaker::Powers {
  Cells echo;
  Cells cross;
  Cells microphone;
  Cells expected;  // Of the echo, in the error.
  Bands error_bands;
  const Cells& error;
  float floor;
};

FeatureMaker::FeatureMaker(const Stft& stft, std::size_t block_length, Simd simd)
    : background_(simd),
      simd_(simd),
      filter_scale_(0.25F * static_cast<float>(stft.size()) / static_cast<float>(block_length)) {
  const std::size_t end = stft.bins() - 1;
  for (std::size_t cell = 0; cell < kCells && first_bin_of(cell) < end; ++cell) {
    const std::size_t middle = (first_bin_of(cell) + std::min(first_bin_of(cell + 1), end)) / 2;
    filter_bins_.push_back(static_cast<std::int32_t>((middle * block_length + end / 2) / end));
  }
}

void FeatureMaker::make(const Stft& stft, const Frame& frame, const ReferenceFeatures& reference,
                        const EchoCues& cues, const ChannelCues& channel, Features& features) {
  const ConstSpectrum e = frame.error;
  stft.gather([=](std::size_t k) { return norm(e[k]); }, features.power);
  Powers powers{{}, {}, {}, {}, band_means(features.power), features.power, 0.0F};
  if (frame.echo != nullptr) {
    const ConstSpectrum d = *frame.echo;
    stft.gather([=](std::size_t k) { return norm(d[k]); }, powers.echo);
    stft.gather([=](std::size_t k) { return (e[k] * conj(d[k])).re; }, powers.cross);
  }
  take_uncertainty(channel, frame.step_s, powers);
  for_each_index(simd_, kCells,
                 [&powers, w = channel.weight, estimate = estimate_.data(),
                  kept = kept_after(frame.step_s, kEstimateS)](std::size_t k) {
                   powers.microphone[k] = larger(
                       0.0F, powers.error[k] + w * (2.0F * powers.cross[k] + w * powers.echo[k]));
                   estimate[k] = larger(kept * estimate[k], powers.echo[k]);
                 });
  smooth(recent_level_, speech_power(simd_, powers.microphone),
         1.0F - kept_after(frame.step_s, kSyllableS));
  level_ = std::max(kept_after(frame.step_s, kLevelS) * level_, recent_level_);
  powers.floor = kRange * level_ + kTinyPower;
  Cells possible;
  for_each_index(simd_, kCells, [&, gain = kPossibleLeak * channel.gain_bound](std::size_t k) {
    possible[k] = powers.expected[k] + gain * reference.reverberation_[k];
  });
  background_.update(powers.error, possible, frame.step_s);

  make_cues(powers, reference, channel.gain_bound, features);
  make_band_inputs(powers, reference, frame.step_s, features);
  compare_harmonics(simd_, powers.error,
                    {&reference.reverberation_, &reference.recent_cells_, &estimate_},
                    &features.inputs[kFirstLikeness]);
  for_each_index(
      simd_, kCells,
      [&powers, past = past_.data(), kept = kept_after(frame.step_s, kPastS)](std::size_t k) {
        past[k] = powers.error[k] + kept * (past[k] - powers.error[k]);
      });

  const std::array own{
      cues.presence == EchoCues::Presence::kOutOfReach ? 1.0F : 0.0F,
      channel.weight,
      4.0F * std::sqrt(channel.unsteadiness),
      channel.clipped ? 1.0F : 0.0F,
      fast_log2((level_ + kTinyPower) / (reference.level_ + kTinyPower)) / kInputUnit,
      fast_log2((channel.gain_bound * reference.level_ + powers.floor) / (level_ + kTinyPower)) /
          kInputUnit};
  static_assert(std::tuple_size_v<decltype(own)> + EchoCues::kClues == kScalarInputs);
  std::ranges::copy(own, std::ranges::copy(cues.clues, &features.inputs[kBandInputs * kBands]).out);
  // This also turns NaN into a number, so that none reaches the network's state.
  for_each_index(simd_, kInputs, [inputs = features.inputs.data()](std::size_t i) {
    inputs[i] = limited(inputs[i], kLargestInput);
  });
}

void FeatureMaker::take_uncertainty(const ChannelCues& channel, float step_s, Powers& powers) {
  Cells uncertainty{};
  Cells late{};
  for_each_index(simd_, channel.uncertainty.empty() ? 0 : filter_bins_.size(),
                 [&uncertainty, &late, bins = filter_bins_.data(), u = channel.uncertainty.data(),
                  l = channel.late_echo.data()](std::size_t cell) {
                   uncertainty[cell] = u[bins[cell]];
                   late[cell] = l[bins[cell]];
                 });
  for_each_index(
      simd_, kCells,
      [&, kept = kept_after(step_s, kUncertaintyS), ringing = kept_after(step_s, kRoomS),
       scale = filter_scale_, mean = uncertainty_.data(), tail = late_.data()](std::size_t k) {
        mean[k] = kept * mean[k] + (1.0F - kept) * scale * uncertainty[k];
        tail[k] = larger(ringing * tail[k], scale * late[k]);
        powers.expected[k] = 0.25F * mean[k] + tail[k];
      });
}

void FeatureMaker::make_cues(const Powers& powers, const ReferenceFeatures& reference,
                             float gain_bound, Features& features) {
  Cells surroundings;
  for (std::size_t band = 0; band < kBands; ++band) {
    std::fill(&surroundings[kBandEdges[band]], surroundings.data() + kBandEdges[band + 1],
              powers.error_bands[band]);
  }
  const float* background = background_.power().data();
  for_each_index(simd_, kCells,
                 [&, floor = powers.floor, gain_bound, estimate = estimate_.data(),
                  past = past_.data()](std::size_t k) {
                   const float error = fast_log2(powers.error[k] + floor);
                   const auto over_error = [=](float power) {
                     return limited(fast_log2(power + floor) - error, kLargestCue);
                   };
                   features.cues[kEstimate][k] = over_error(estimate[k]);
                   features.cues[kUncertainty][k] = over_error(powers.expected[k]);
                   features.cues[kReverberation][k] =
                       over_error(gain_bound * reference.reverberation_[k]);
                   features.cues[kSurroundings][k] = over_error(surroundings[k]);
                   features.cues[kOverPast][k] = -over_error(past[k]);
                   features.cues[kOverBackground][k] = -over_error(background[k]);
                   features.cues[kOverMicrophone][k] = -over_error(powers.microphone[k]);
                 });
}

void FeatureMaker::make_band_inputs(const Powers& powers, const ReferenceFeatures& reference,
                                    float step_s, Features& features) {
  const Bands echo = band_means(powers.echo);
  const Bands cross = band_means(powers.cross);
  const Bands microphone = band_means(powers.microphone);
  const Bands uncertainty = band_means(uncertainty_);
  const Bands late = band_means(late_);
  const Bands background = band_means(background_.power());
  const float weight = 1.0F - kept_after(step_s, kCoherenceS);
  const float floor = powers.floor;
  const float level = fast_log2(level_ + floor);
  const float far_floor = kRange * reference.level_ + kTinyPower;
  const float far_level = fast_log2(reference.level_ + far_floor);
  for_each_index(
      simd_, kBands,
      [&, weight, floor, level, far_floor, far_level, step_s,
       talk_s = reference.talking_ ? step_s : 0.0F, leaking = kLeakRange * level_](std::size_t b) {
        const auto put = [&](std::size_t input, float value) {
          features.inputs[input * kBands + b] = value;
        };
        const float error = fast_log2(powers.error_bands[b] + floor);
        const auto over_error = [=](float power) {
          return (fast_log2(power + floor) - error) / kInputUnit;
        };
        smooth(cross_[b], cross[b], weight);
        smooth(error_[b], powers.error_bands[b], weight);
        smooth(echo_[b], echo[b], weight);
        const float leak = fast_log2((error_[b] + floor) / (echo_[b] + floor));
        const bool telling = echo_[b] > larger(10.0F * background[b], leaking * 0.01F);
        leak_[b] +=
            telling ? kLeakPerS * step_s * (leak > leak_[b] ? kLeakQuantile : kLeakQuantile - 1.0F)
                    : 0.0F;

        put(0, 1.5F + (error - level) / kInputUnit);
        put(1, over_error(microphone[b]));
        put(2, over_error(echo[b] + 1e-3F * powers.error_bands[b]));
        put(3, over_error(uncertainty[b] + 1e-4F * powers.error_bands[b]));
        put(4, over_error(late[b] + 1e-4F * powers.error_bands[b]));
        put(5, 1.0F + over_error(background[b]));
        put(6,
            1.5F + (fast_log2(reference.aligned_[b] + 1e2F * far_floor) - far_level) / kInputUnit);
        put(7,
            1.0F + (fast_log2(reference.recent_[b] + 1e3F * far_floor) - far_level) / kInputUnit);
        put(8, 2.0F * cross_[b] / std::sqrt(error_[b] * echo_[b] + floor * floor + 1e-30F));
        put(9, leak_[b] / kInputUnit);
        const float played = fast_log2(reference.reverberant_[b] + 1e3F * far_floor);
        const Couplings::Reading coupling = couplings_.update(
            b, played, fast_log2(error_[b] + background[b] + floor), step_s, talk_s);
        put(10, (coupling.expected - error) / kInputUnit);
        put(11, 2.0F * coupling.correlation);
      });
}

}  // namespace mpfkf
