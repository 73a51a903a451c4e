#include "library/voice_processor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "dsp/denormals.h"
#include "interface/words.h"

namespace mpfkf::library {
namespace {

constexpr float kFullScale = 32768.0F;
// Samples are converted in pieces of at most this many.
using Piece = std::array<float, 512>;

void to_floats(const float* from, std::span<float> to) {
  std::copy_n(from, to.size(), to.begin());
}

void to_floats(const std::int16_t* from, std::span<float> to) {
  std::transform(from, from + to.size(), to.begin(), [](float x) { return x / kFullScale; });
}

void from_floats(std::span<const float> from, float* to) {
  std::ranges::copy(from, to);
}

void from_floats(std::span<const float> from, std::int16_t* to) {
  std::ranges::transform(from, to, [](float x) {
    return static_cast<std::int16_t>(std::lrint(std::clamp(x * kFullScale, -32768.0F, 32767.0F)));
  });
}

}  // namespace

VoiceProcessor::VoiceProcessor(const Settings& settings, int reference_rate_hz)
    : config_(settings.config),
      reference_rate_hz_(reference_rate_hz),
      engine_(config_, settings.controls),
      line_(config_, reference_rate_hz),
      far_(engine_.block_length() * config_.far_channels),
      block_(engine_.block_length() * config_.near_channels),
      output_(latency_frames() + engine_.block_length(), config_.near_channels),
      wanted_(settings) {
  output_.commit(latency_frames());
  if (!settings.dump_location.empty()) {
    recorder_ = std::make_unique<Recorder>(
        settings.dump_location,
        DumpFormat{config_.sample_rate_hz, config_.far_channels, config_.near_channels});
    engine_.record(recorder_.get());
  }
}

template <typename Sample>
bool VoiceProcessor::playback(const Sample* reference, std::size_t frames) {
  if (!line_.has_room_for(frames)) {
    return false;
  }
  const FlushDenormals flush;
  const std::size_t channels = config_.far_channels;
  Piece samples;
  for (std::size_t done = 0, count = 0; done < frames; done += count) {
    count = std::min(frames - done, samples.size() / channels);
    const auto piece = std::span(samples).first(count * channels);
    to_floats(reference + done * channels, piece);
    line_.push(piece);
  }
  return true;
}

template <typename Sample>
void VoiceProcessor::capture(const Sample* reference, const Sample* microphone, Sample* out,
                             std::size_t frames) {
  take_requests();
  line_.place(engine_, engine_.position() + static_cast<std::int64_t>(filled_ + frames));
  const std::size_t channels = config_.near_channels;
  Piece samples;
  for (std::size_t done = 0, count = 0; done < frames; done += count) {
    count = std::min({frames - done, engine_.block_length() - filled_, samples.size() / channels});
    if (reference != nullptr) {
      const auto far = std::span(far_).first(count * config_.far_channels);
      to_floats(reference + done * config_.far_channels, far);
      engine_.write_reference(engine_.position() + static_cast<std::int64_t>(filled_), far);
    }
    to_floats(microphone + done * channels,
              std::span(block_).subspan(filled_ * channels, count * channels));
    filled_ += count;
    if (filled_ == engine_.block_length()) {
      process_block();
    }
    const auto piece = std::span(samples).first(count * channels);
    output_.read(piece);
    from_floats(piece, out + done * channels);
  }
  publish();
}

template bool VoiceProcessor::playback(const float*, std::size_t);
template bool VoiceProcessor::playback(const std::int16_t*, std::size_t);
template void VoiceProcessor::capture(const float*, const float*, float*, std::size_t);
template void VoiceProcessor::capture(const std::int16_t*, const std::int16_t*, std::int16_t*,
                                      std::size_t);

// While the engine holds no block back, the output's queue holds one more.
void VoiceProcessor::process_block() {
  line_.deliver(engine_);
  if (engine_.process(block_, block_) != EchoCanceller::Output::kPending) {
    output_.write(block_);
  }
  filled_ = 0;
}

void VoiceProcessor::take_requests() {
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) {
    return;
  }
  const Controls controls = wanted_.controls;
  const bool reset = std::exchange(reset_wanted_, false);
  lock.unlock();
  if (controls != engine_.controls()) {
    engine_.set_controls(controls);
  }
  if (reset) {
    engine_.reset();
  }
}

void VoiceProcessor::publish() {
  const Stats stats = engine_.stats();
  diagnosis_ = &diagnose(stats);
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) {
    stats_ = stats;
  }
}

void VoiceProcessor::set(std::string_view words) {
  const std::scoped_lock lock(mutex_);
  Settings settings = with_words(wanted_, words);
  for (const Setting& setting : all_settings()) {
    if (setting.use == Setting::Use::kAtCreation &&
        setting.field.get(settings) != setting.field.get(wanted_)) {
      throw std::invalid_argument(std::string(setting.name) +
                                  " is fixed by mpfkf_create(), also where a preset sets it");
    }
  }
  wanted_ = std::move(settings);
}

void VoiceProcessor::reset() {
  const std::scoped_lock lock(mutex_);
  reset_wanted_ = true;
}

Stats VoiceProcessor::stats() const {
  const std::scoped_lock lock(mutex_);
  return stats_;
}

const char* VoiceProcessor::warning() const {
  if (const Diagnosis& now = diagnosis(); now.fault != Diagnosis::Fault::kNone) {
    return now.sentence;
  }
  return recorder_ ? recorder_->writer().failure() : nullptr;
}

}  // namespace mpfkf::library
