#include "suppress/suppressor.h"

#include <algorithm>
#include <cmath>

#include "dsp/loops.h"
#include "dsp/shared_table.h"
#include "dsp/smoothing.h"
#include "suppress/gains.h"

namespace mpfkf {
namespace {

// The network steps about this often, and this many times less often while it only has a voice to
// listen for.
constexpr double kStepS = 0.008;
constexpr std::size_t kListeningSteps = 4;
// The trained gains hedge, which gives the least error and leaves a faint echo. So their logits are
// made steeper and lower, and lower still where there is no voice to lose.
constexpr float kSlope = 1.45F;
constexpr float kBias = -1.0F;
constexpr float kBiasWithoutVoice = -2.5F;
// What `low` adds to that, and `high` takes off.
constexpr float kLevelBias = 2.0F;
// On a headset nothing is touched unless the logit of an echo is above this, and above a voice's.
constexpr float kSureOfEcho = 2.0F;
// Comfort noise is read from a table, at one of this many random places.
constexpr std::size_t kWhiteSpare = 1024;

Contrast contrast_of(Suppression level, float voice) {
  const float steps = level == Suppression::kLow    ? 1.0F
                      : level == Suppression::kHigh ? -1.0F
                                                    : 0.0F;
  return {kSlope, kBias + steps * kLevelBias + (1.0F - voice) * kBiasWithoutVoice};
}

}  // namespace

struct Suppressor::WhiteNoise {
  explicit WhiteNoise(std::size_t bins) : values(bins + kWhiteSpare) {
    std::normal_distribution<float> gaussian;
    std::ranges::generate(values, [&] { return gaussian(random); });
  }

  Floats values;
  std::minstd_rand random;  // Each instance goes on from here.
};

Suppressor::Channel::Channel(const Stft& stft, std::size_t block_length, double block_s, Simd simd)
    : features(stft, block_length, simd),
      network(simd),
      error(stft, block_length),
      echo(stft, block_length),
      removal(2 * block_length),
      offset(block_s) {}

Suppressor::Suppressor(int sample_rate_hz, std::size_t block_length, std::size_t channels,
                       Simd simd)
    : block_length_(block_length),
      stft_(sample_rate_hz, block_length, simd),
      simd_(simd),
      hop_s_(static_cast<float>(stft_.hop()) / static_cast<float>(sample_rate_hz)),
      hops_a_step_(steps_in(kStepS, hop_s_)),
      channels_(channels, Channel(stft_, block_length,
                                  static_cast<double>(block_length) / sample_rate_hz, simd)),
      white_(shared_table<WhiteNoise>(stft_.bins())),
      random_(white_->random),
      hop_end_(stft_.hop()),
      reference_features_(sample_rate_hz / static_cast<double>(stft_.size()), simd) {}

void Suppressor::analyse(const EchoCues& cues, std::span<const ChannelCues> channels,
                         Suppression level) {
  for (std::size_t index = 0; index < channels.size(); ++index) {
    take_block(channels_[index], channels[index]);
  }
  for (; hop_end_ <= block_length_; hop_end_ += stft_.hop()) {
    finish_hop(hop_end_, cues, channels, level);
  }
  hop_end_ -= block_length_;
  samples_ += static_cast<std::int64_t>(block_length_);
}

void Suppressor::take_block(Channel& channel, const ChannelCues& cues) {
  channel.error.push(cues.error, channel.offset.take(mean(simd_, cues.error)));
  channel.echo.push(cues.echo);
  if (channel.removal_blocks > 0) {
    --channel.removal_blocks;
    const auto newest = std::span(channel.removal).last(block_length_);
    std::ranges::copy(newest, channel.removal.begin());
    std::ranges::fill(newest, 0.0F);
  }
}

void Suppressor::finish_hop(std::size_t end, const EchoCues& cues,
                            std::span<const ChannelCues> channels, Suppression level) {
  const bool listening = cues.presence <= EchoCues::Presence::kRuledOut;
  const bool stepping = ++hops_ >= hops_a_step_ * (listening ? kListeningSteps : 1);
  if (stepping) {
    reference_features_.update(cues, step_s());
  }
  for (std::size_t index = 0; index < channels.size(); ++index) {
    Channel& channel = channels_[index];
    channel.engaged = channel.engaged && !listening;
    if (!stepping && !channel.engaged) {
      continue;
    }
    with_spectra(stft_.bins() - 1, [&](Spectrum error) {
      stft_.analyse(channel.error.up_to(end), error);
      if (stepping) {
        Features features;
        make_features(channel, end, error, cues, channels[index], features);
        tap_ ? tap_(features, samples_ + static_cast<std::int64_t>(end))
             : judge(channel, features, cues.presence, level);
      }
      if (channel.engaged) {
        remove(channel, end, error);
      }
    });
  }
  hops_ = stepping ? 0 : hops_;
}

void Suppressor::make_features(Channel& channel, std::size_t end, ConstSpectrum error,
                               const EchoCues& cues, const ChannelCues& own, Features& features) {
  with_spectra(stft_.bins() - 1, [&](Spectrum spectrum) {
    const ConstSpectrum echo = spectrum;
    if (!channel.echo.silent()) {
      stft_.analyse(channel.echo.up_to(end), spectrum);
    }
    channel.features.make(stft_, {error, channel.echo.silent() ? nullptr : &echo, step_s()},
                          reference_features_, cues, own, features);
  });
}

void Suppressor::judge(Channel& channel, const Features& features, EchoCues::Presence presence,
                       Suppression level) const {
  Network::Outputs outputs;
  channel.network.step(features.inputs, outputs);
  // The inputs are ratios, and those of digital silence mean nothing.
  const bool sounds = mean(simd_, features.power) > kTinyPower;
  const float voice = sounds ? sigmoid(outputs[kVoiceOutput]) : 0.0F;
  channel.voice.update(voice, step_s());
  channel.engaged = level != Suppression::kOff &&
                    (presence == EchoCues::Presence::kLikely ||
                     (presence == EchoCues::Presence::kUnlikely &&
                      outputs[kEchoOutput] > std::max(kSureOfEcho, outputs[kVoiceOutput])));
  if (!channel.engaged) {
    return;
  }
  choose_gains(simd_, outputs, features, contrast_of(level, voice), channel.gains);
  const NoiseFloor& background = channel.features.background();
  for_each_index(
      simd_, kCells,
      [gain = channel.gains.data(), fill = channel.fill.data(), noise = background.power().data(),
       trust = background.trust(), power = features.power.data()](std::size_t k) {
        // A cell that is all background, as a hum's is, is its own best comfort noise.
        const float steady = smaller(trust * noise[k], power[k]);
        const float share = steady / (power[k] + kTinyPower);
        const float wanted = steady + gain[k] * gain[k] * (power[k] - steady);
        gain[k] = larger(gain[k], share * share);
        fill[k] = std::sqrt(larger(0.0F, wanted - gain[k] * gain[k] * power[k]));
      });
}

void Suppressor::remove(Channel& channel, std::size_t end, Spectrum error) {
  const float* noise = white_->values.data();
  const ConstSpectrum white{noise + random_() % kWhiteSpare, noise + random_() % kWhiteSpare};
  stft_.scatter([=, gain = channel.gains.data(), fill = channel.fill.data()](std::size_t k,
                                                                             std::size_t cell) {
    error.set(k, (1.0F - gain[cell]) * error[k] - fill[cell] * white[k]);
  });
  error.im[0] = error.im[stft_.bins() - 1] = 0.0F;
  stft_.synthesise(error,
                   std::span(channel.removal).subspan(block_length_ + end - 2 * stft_.hop()));
  channel.removal_blocks = 2;
}

std::span<const float> Suppressor::removal(std::size_t channel) const {
  const Channel& own = channels_[channel];
  return std::span(own.removal).first(own.removal_blocks > 0 ? block_length_ : 0);
}

bool Suppressor::near_active() const {
  return std::ranges::any_of(channels_,
                             [](const Channel& channel) { return channel.voice.active(); });
}

void Suppressor::drop_removals() {
  for (Channel& channel : channels_) {
    std::ranges::fill(channel.removal, 0.0F);
    channel.removal_blocks = 0;
  }
}

void Suppressor::reset() {
  for (Channel& channel : channels_) {
    channel.features.reset();
  }
}

}  // namespace mpfkf
