#include "library/voice_processor.h"

#include <stdexcept>
#include <utility>

#include "interface/words.h"

namespace mpfkf::library {
namespace {

Config with_format(Config config, const Format& format) {
  require_within("microphone_rate", format.microphone_rate_hz, kMinSampleRateHz, kMaxSampleRateHz);
  require_within("reference_rate", format.reference_rate_hz, kMinSampleRateHz, kMaxSampleRateHz);
  require_within("microphone_channels", format.microphone_channels, 1, kMaxChannels);
  require_within("reference_channels", format.reference_channels, 1, kMaxChannels);
  config.sample_rate_hz = format.microphone_rate_hz;
  config.near_channels = static_cast<std::size_t>(format.microphone_channels);
  config.far_channels = static_cast<std::size_t>(format.reference_channels);
  return config;
}

}  // namespace

VoiceProcessor::VoiceProcessor(Settings settings, const Format& format)
    : wanted_(std::move(settings)) {
  set_format(format);
}

void VoiceProcessor::set_format(const Format& format) {
  std::unique_lock lock(mutex_);
  const Settings settings = wanted_;
  lock.unlock();
  const Config config = with_format(settings.config, format);
  if (stream_ && stream_->config() == config &&
      stream_->reference_rate_hz() == format.reference_rate_hz) {
    return;
  }
  auto stream = std::make_unique<Stream>(config, settings.controls, format.reference_rate_hz);
  if (stream_) {
    take_requests(std::unique_lock(mutex_));
    stream->inherit(*stream_);
  }
  // A file has one format. A dump that has failed is not taken up again, and its warning stays.
  const DumpFormat shape{config.sample_rate_hz, config.far_channels, config.near_channels};
  std::unique_ptr<Recorder> dump;
  if (!settings.dump_location.empty() && dump_failure_ == nullptr &&
      (!dump_ || dump_->format() != shape)) {
    dump = std::make_unique<Recorder>(numbered_dump(settings.dump_location, ++dump_count_), shape);
  }

  lock.lock();
  std::swap(stream_, stream);
  drop_wanted_.reset();
  lock.unlock();
  stream.reset();
  dump_ = dump ? std::move(dump) : std::move(dump_);
  stream_->engine().record(dump_failure_ == nullptr ? dump_.get() : nullptr);
  latency_frames_ = stream_->latency_frames();
  out_channels_ = config.out_channels();
}

EchoCanceller& VoiceProcessor::engine() {
  take_requests(std::unique_lock(mutex_));
  return stream_->engine();
}

void VoiceProcessor::take_requests(std::unique_lock<std::mutex> lock) {
  if (!lock) {
    return;
  }
  const Controls controls = wanted_.controls;
  const bool reset = std::exchange(reset_wanted_, false);
  const std::optional<ReferenceLine::Drop> drop = std::exchange(drop_wanted_, std::nullopt);
  lock.unlock();
  EchoCanceller& engine = stream_->engine();
  if (controls != engine.controls()) {
    engine.set_controls(controls);
  }
  if (drop) {
    stream_->drop(*drop);
  }
  if (reset) {
    engine.reset();
  }
}

void VoiceProcessor::publish() {
  const Stats stats = stream_->engine().stats();
  diagnosis_ = &diagnose(stats);
  dump_failure_ = dump_ ? dump_->writer().failure() : nullptr;
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) {
    stats_ = stats;
  }
}

void VoiceProcessor::set(std::string_view words) {
  const std::scoped_lock lock(mutex_);
  Settings settings = with_words(wanted_, words);
  for (const Setting& setting : all_settings()) {
    if (setting.only_at_creation() && setting.field.get(settings) != setting.field.get(wanted_)) {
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

void VoiceProcessor::drop_playback(std::size_t frames) {
  const std::scoped_lock lock(mutex_);
  drop_wanted_ = stream_->line().drop_request(frames, drop_wanted_);
}

Stats VoiceProcessor::stats() const {
  const std::scoped_lock lock(mutex_);
  return stats_;
}

const char* VoiceProcessor::warning() const {
  const Diagnosis& now = diagnosis();
  return now.fault != Diagnosis::Fault::kNone ? now.sentence : dump_failure_.load();
}

}  // namespace mpfkf::library
