#include "suppress/echo_features.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/quad.h"
#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// What the estimate leaks dies away within a frame.
constexpr float kEstimateS = 0.03F;
// The decay of a living room's energy.
constexpr float kRoomS = 0.05F;
// The decay of a dry one's.
constexpr float kDryRoomS = 0.025F;
// The filter's uncertainty is of one block, and is spread to the length of our frames.
constexpr float kUncertaintyS = 0.012F;
// A cell's past is the frame before this one.
constexpr float kPastS = 0.04F;
// The coherence is a mean over four steps, the fewest that say anything.
constexpr float kCoherenceS = 0.03F;
// A cell's coherence is scaled to the size of the other cues.
constexpr float kCoherenceCue = 12.0F;
// The leak is the error over the estimate. A voice can only raise it, so a low quantile is
// followed.
constexpr float kLeakQuantile = 0.3F;
// In factors of 2: it follows a filter that converges within a second.
constexpr float kLeakPerS = 12.0F;
// It stands still while the estimate is too far under the level to leave anything.
constexpr float kLeakRange = 1e-3F;
// The background is not learnt from where this part of the echo may be left.
constexpr float kPossibleLeak = 0.1F;

enum CellCue : std::size_t {
  // Something over the error.
  kEstimate,       // The echo estimate, dying away slowly.
  kLeak,           // What the filter usually leaves of that.
  kUncertainty,    // What the Kalman filter expects to miss, and the room past its end.
  kReverberation,  // The reference, dying away as in a room.
  kPeak,           // The most that it has had at any delay.
  kSurroundings,   // The error's own mean over the band.
  kNeighbours,
  kPast,
  kLast,
  kBackground,
  kMicrophone,
  // Of error and estimate.
  kCoherence,
};

constexpr std::size_t kBandInputs = 14;
constexpr std::size_t kScalarInputs = kInputs - kBandInputs * kBands;

// For each group of fine cells, how alike the error's magnitudes are to those of other spectra. An
// echo has the reference's harmonics whatever its path, and another voice has its own. The last row
// compares them with a flat spectrum, and so says whether there are harmonics at all.
constexpr std::size_t kGroups = kFineCells / kLanes;
constexpr std::size_t kHarmonicRows = 4;
constexpr std::size_t kFirstHarmonicInput = kBandInputs * kBands - kHarmonicRows * kGroups;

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

void compare_harmonics(const Cells& error,
                       const std::array<const Cells*, kHarmonicRows - 1>& others, float* inputs) {
  // The cosine that two noises have.
  constexpr float kChance = 0.8F;
  constexpr float kScale = 6.0F;
  const Groups own = group_sums(error);
  const auto compare = [&](const auto& power, const Groups& theirs) {
    Cells products;
    for_each_index(kFineCells, [&, power](std::size_t k) {
      const float square = error[k] * power(k);
      products[k] = square * fast_rsqrt(square);
    });
    const Groups both = group_sums(products);
    for_each_index(kGroups, [&, inputs](std::size_t group) {
      const float most = std::sqrt(own[group] * theirs[group]);
      inputs[group] = kScale * (both[group] - kChance * most) / (most + kTinyPower);
    });
    inputs += kGroups;
  };
  for (const Cells* other : others) {
    compare([other](std::size_t k) { return (*other)[k]; }, group_sums(*other));
  }
  Groups flat;
  flat.fill(kLanes);
  compare([](std::size_t) { return 1.0F; }, flat);
}

}  // namespace

struct EchoFeatures::Powers {
  Cells cross;
  Cells microphone;
  Cells expected;  // Of the echo, in the error.
  Bands error_bands;
  const Cells& error;
  const Cells& echo;
  const Cells& reference;
  float floor;
};

EchoFeatures::EchoFeatures(const Stft& stft, std::size_t block_length)
    : filter_scale_(0.25F * static_cast<float>(stft.size()) / static_cast<float>(block_length)) {
  const std::size_t end = stft.bins() - 1;
  for (std::size_t cell = 0; cell < kCells && first_bin_of(cell) < end; ++cell) {
    const std::size_t middle = (first_bin_of(cell) + std::min(first_bin_of(cell + 1), end)) / 2;
    filter_bins_.push_back(static_cast<std::int32_t>((middle * block_length + end / 2) / end));
  }
}

void EchoFeatures::make(const Stft& stft, const StftFrame& frame, const EchoCues& cues,
                        float step_s, Features& features) {
  features.power = frame.error.power;
  features.step_s = step_s;
  Powers powers{{},
                {},
                {},
                band_means(frame.error.power),
                frame.error.power,
                frame.echo.power,
                frame.reference,
                0.0F};
  if (!frame.echo.silent) {
    stft.gather([e = frame.error.spectrum,
                 d = frame.echo.spectrum](std::size_t k) { return (e[k] * conj(d[k])).re; },
                powers.cross);
  }
  take_reference(frame, cues, step_s);
  take_uncertainty(cues, step_s, powers);
  for_each_index(kCells, [&powers, w = cues.weight, estimate = estimate_.data(),
                          kept = kept_after(step_s, kEstimateS)](std::size_t k) {
    powers.microphone[k] =
        larger(0.0F, powers.error[k] + w * (2.0F * powers.cross[k] + w * powers.echo[k]));
    estimate[k] = larger(kept * estimate[k], powers.echo[k]);
  });
  smooth(recent_level_, speech_power(powers.microphone), 1.0F - kept_after(step_s, kSyllableS));
  level_ = std::max(kept_after(step_s, kLevelS) * level_, recent_level_);
  powers.floor = kInputRange * level_ + kTinyPower;
  Cells possible;
  for_each_index(kCells, [&, gain = kPossibleLeak * cues.gain_bound](std::size_t k) {
    possible[k] = powers.expected[k] + gain * reverberation_[k];
  });
  background_.update(powers.error, possible, step_s);

  make_cell_cues(powers, cues, step_s, features);
  make_band_inputs(powers, cues, step_s, features);
  compare_harmonics(powers.error, {&reverberation_, &cues.peak_reference, &estimate_},
                    &features.inputs[kFirstHarmonicInput]);

  const std::array own{
      fast_log2((level_ + kTinyPower) / (far_level_ + kTinyPower)) / kInputUnit,
      fast_log2((cues.gain_bound * far_level_ + powers.floor) / (level_ + kTinyPower)) /
          kInputUnit};
  static_assert(std::tuple_size_v<decltype(own)> + EchoCues::kScalars == kScalarInputs);
  std::ranges::copy(own,
                    std::ranges::copy(cues.scalars, &features.inputs[kBandInputs * kBands]).out);
  limit_inputs(features);
}

void EchoFeatures::take_reference(const StftFrame& frame, const EchoCues& cues, float step_s) {
  for_each_index(kCells, [power = frame.reference.data(), to = reverberation_.data(),
                          kept = kept_after(step_s, kRoomS)](std::size_t k) {
    to[k] = power[k] + kept * (to[k] - power[k]);
  });
  if (cues.presence != EchoCues::Presence::kOutOfReach) {
    far_level_ = std::max({kept_after(step_s, kLevelS) * far_level_, speech_power(reverberation_),
                           0.25F * speech_power(cues.peak_reference)});
  }
}

void EchoFeatures::take_uncertainty(const EchoCues& cues, float step_s, Powers& powers) {
  Cells uncertainty{};
  Cells late{};
  for_each_index(cues.uncertainty.empty() ? 0 : filter_bins_.size(),
                 [&uncertainty, &late, bins = filter_bins_.data(), u = cues.uncertainty.data(),
                  l = cues.reverb.data()](std::size_t cell) {
                   uncertainty[cell] = u[bins[cell]];
                   late[cell] = l[bins[cell]];
                 });
  for_each_index(kCells, [&, kept = kept_after(step_s, kUncertaintyS),
                          ringing = kept_after(step_s, kRoomS), scale = filter_scale_,
                          mean = uncertainty_.data(), tail = late_.data()](std::size_t k) {
    mean[k] = kept * mean[k] + (1.0F - kept) * scale * uncertainty[k];
    tail[k] = larger(ringing * tail[k], scale * late[k]);
    powers.expected[k] = 0.25F * mean[k] + tail[k];
  });
}

void EchoFeatures::make_cell_cues(const Powers& powers, const EchoCues& cues, float step_s,
                                  Features& features) {
  FixedFloats<kCells + kRangeSpill> surroundings;
  FixedFloats<kCells + kRangeSpill> leak;
  fill_ranges<kBandEdges>(powers.error_bands.data(), surroundings.data());
  fill_ranges<kBandEdges>(leak_.data(), leak.data());
  const Cells neighbours = local_means<1>(powers.error);
  for_each_index(
      kCells, [&, floor = powers.floor, gain = cues.gain_bound, power = powers.error.data(),
               peak = cues.peak_reference.data(), background = background_.power().data(),
               kept = kept_after(step_s, kPastS)](std::size_t k) {
        const float error = fast_log2(power[k] + floor);
        const auto put = [&](CellCue cue, float value) {
          features.cues[cue][k] = limited(value, kLargestCue);
        };
        const auto over_error = [=](float other) { return fast_log2(other + floor) - error; };
        const float estimate = over_error(estimate_[k]);
        put(kEstimate, estimate);
        put(kLeak, estimate + leak[k]);
        put(kUncertainty, over_error(powers.expected[k]));
        put(kReverberation, over_error(gain * reverberation_[k]));
        put(kPeak, over_error(gain * peak[k]));
        put(kSurroundings, over_error(surroundings[k]));
        put(kNeighbours, over_error(neighbours[k]));
        put(kPast, over_error(past_[k]));
        put(kLast, over_error(last_[k]));
        put(kBackground, over_error(background[k]));
        put(kMicrophone, over_error(powers.microphone[k]));
        last_[k] = power[k];
        past_[k] = power[k] + kept * (past_[k] - power[k]);
        past_cross_[k] = powers.cross[k] + kept * (past_cross_[k] - powers.cross[k]);
        put(kCoherence,
            kCoherenceCue * past_cross_[k] * fast_rsqrt(past_[k] * estimate_[k] + floor * floor));
      });
}

void EchoFeatures::make_band_inputs(const Powers& powers, const EchoCues& cues, float step_s,
                                    Features& features) {
  const Bands aligned = band_means(powers.reference);
  const Bands peak = band_means(cues.peak_reference);
  const Bands echo = band_means(powers.echo);
  const Bands cross = band_means(powers.cross);
  const Bands microphone = band_means(powers.microphone);
  const Bands uncertainty = band_means(uncertainty_);
  const Bands late = band_means(late_);
  const Bands background = band_means(background_.power());
  const float weight = 1.0F - kept_after(step_s, kCoherenceS);
  const float floor = powers.floor;
  const float level = fast_log2(level_ + floor);
  const float far_floor = kInputRange * far_level_ + kTinyPower;
  const float far_level = fast_log2(far_level_ + far_floor);
  for_each_index(kBands, [&, weight, floor, level, far_floor, far_level, step_s,
                          talk_s = cues.far_active ? step_s : 0.0F, leaking = kLeakRange * level_,
                          dry = kept_after(step_s, kDryRoomS)](std::size_t b) {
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
    const bool informative = echo_[b] > larger(10.0F * background[b], leaking * 0.01F);
    leak_[b] += informative
                    ? kLeakPerS * step_s * (leak > leak_[b] ? kLeakQuantile : kLeakQuantile - 1.0F)
                    : 0.0F;

    put(0, 1.5F + (error - level) / kInputUnit);
    put(1, over_error(microphone[b]));
    put(2, over_error(echo[b] + 1e-3F * powers.error_bands[b]));
    put(3, over_error(uncertainty[b] + 1e-4F * powers.error_bands[b]));
    put(4, over_error(late[b] + 1e-4F * powers.error_bands[b]));
    put(5, 1.0F + over_error(background[b]));
    put(6, 1.5F + (fast_log2(aligned[b] + 1e2F * far_floor) - far_level) / kInputUnit);
    put(7, 1.0F + (fast_log2(peak[b] + 1e3F * far_floor) - far_level) / kInputUnit);
    put(8, 2.0F * cross_[b] / std::sqrt(error_[b] * echo_[b] + floor * floor + 1e-30F));
    put(9, leak_[b] / kInputUnit);
    reverberant_[b] = aligned[b] + dry * (reverberant_[b] - aligned[b]);
    const float played = fast_log2(reverberant_[b] + 1e3F * far_floor);
    const Couplings::Reading coupling =
        couplings_.update(b, played, fast_log2(error_[b] + background[b] + floor), step_s, talk_s);
    put(10, (coupling.expected - error) / kInputUnit);
    put(11, 2.0F * coupling.correlation);
  });
}

}  // namespace mpfkf
