#include "microphone/canceller.h"

#include <glib.h>

#include <stdexcept>
#include <utility>
#include <vector>

#include "library/voice_processor.h"

namespace mpfkf::microphone {

Canceller::Canceller(const std::string& settings)
    : handle_(mpfkf_create(kRate, 1, kRate, 1, settings.c_str())) {
  if (!handle_) {
    throw std::invalid_argument(mpfkf_error());
  }
}

void Canceller::set_far_channels(int channels) {
  if (mpfkf_set_format(handle_.get(), kRate, 1, kRate, channels) < 0) {
    throw std::invalid_argument(mpfkf_error());
  }
  far_channels_ = channels;
}

void Canceller::play(std::span<const float> reference) {
  mpfkf_playback_f32(handle_.get(), reference.data(), reference.size() / far_channels_);
}

void Canceller::clean(std::span<const float> microphone, std::span<float> out) {
  mpfkf_capture_f32(handle_.get(), microphone.data(), out.data(), microphone.size());
}

void Canceller::drain() {
  const std::size_t frames = handle_->latency_frames();
  std::vector<float> silence(frames * far_channels_);
  mpfkf_drop_playback(handle_.get(), SIZE_MAX);
  play(silence);
  clean(std::span(silence).first(frames), silence);
}

std::string Canceller::figures() const {
  const char* sentence = handle_->diagnosis().sentence;
  const Stats stats = handle_->stats();
  if (!stats.reference_active || !stats.echo_found) {
    return sentence;
  }
  // A warning has had a line of its own.
  g_autofree gchar* line = g_strdup_printf(
      "Echo removed %.1f dB, delay %.1f ms, drift %.0f ppm. %s", stats.reduction_db,
      1000.0 * stats.delay_s, stats.drift_ppm, handle_->warning() == nullptr ? sentence : "");
  return line;
}

const char* Canceller::take_warning() {
  const char* warning = mpfkf_warning(handle_.get());
  return std::exchange(warned_, warning) != warning ? warning : nullptr;
}

}  // namespace mpfkf::microphone
