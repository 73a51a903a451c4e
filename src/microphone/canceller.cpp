#include "microphone/canceller.h"

#include <glib.h>

#include <algorithm>
#include <stdexcept>
#include <utility>
#include <vector>

#include "library/voice_processor.h"

namespace mpfkf::microphone {
namespace {

/// Further loudspeakers cost time, and seldom play anything of their own in a call.
constexpr int kMaxFarChannels = 2;

}  // namespace

Canceller::Canceller(const std::string& settings)
    : handle_(mpfkf_create(kRate, 1, kRate, 1, settings.c_str())) {
  if (!handle_) {
    throw std::invalid_argument(mpfkf_error());
  }
}

int Canceller::near_channels() const {
  return static_cast<int>(handle_->config().near_channels);
}

int Canceller::far_channels() const {
  return static_cast<int>(handle_->config().far_channels);
}

void Canceller::set_channels(int microphone, int loudspeaker) {
  const int near = handle_->config().beamforming ? std::min<int>(microphone, kMaxChannels) : 1;
  const int far = std::min(loudspeaker, kMaxFarChannels);
  if (mpfkf_set_format(handle_.get(), kRate, near, kRate, far) < 0) {
    throw std::invalid_argument(mpfkf_error());
  }
}

void Canceller::play(std::span<const float> reference) {
  mpfkf_playback_f32(handle_.get(), reference.data(), reference.size() / far_channels());
}

std::span<float> Canceller::clean(std::span<const float> microphone, std::span<float> out) {
  const std::size_t frames = microphone.size() / near_channels();
  mpfkf_capture_f32(handle_.get(), microphone.data(), out.data(), frames);
  return out.first(frames);
}

void Canceller::drain() {
  const std::size_t frames = handle_->latency_frames();
  std::vector<float> silence(frames * kMaxChannels);
  mpfkf_drop_playback(handle_.get(), SIZE_MAX);
  play(std::span(silence).first(frames * far_channels()));
  clean(std::span(silence).first(frames * near_channels()), silence);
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
