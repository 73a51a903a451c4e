#include "microphone/canceller.h"

#include <iomanip>
#include <sstream>
#include <stdexcept>
#include <utility>
#include <vector>

namespace mpfkf::microphone {

std::string settings_of(GstElement* aec) {
  std::ostringstream words;
  guint count = 0;
  g_autofree GParamSpec** specs = g_object_class_list_properties(G_OBJECT_GET_CLASS(aec), &count);
  for (GParamSpec* spec : std::span(specs, count)) {
    const std::string name = spec->name;
    // These are about pipelines.
    if (spec->owner_type != G_OBJECT_TYPE(aec) || name == "stats" || name == "far-source" ||
        name == "post-messages" || name == "interval") {
      continue;
    }
    g_auto(GValue) value = G_VALUE_INIT;
    g_object_get_property(G_OBJECT(aec), spec->name, &value);
    if (!g_param_value_defaults(spec, &value)) {
      const gst::StringPtr text(G_VALUE_HOLDS_STRING(&value) ? g_value_dup_string(&value)
                                                             : gst_value_serialize(&value));
      words << name << '=' << std::quoted(text.get()) << ' ';
    }
  }
  return words.str();
}

Canceller::Canceller(const std::string& settings, int far_channels)
    : handle_(mpfkf_create(kRate, 1, kRate, far_channels, settings.c_str())),
      far_channels_(far_channels) {
  if (!handle_) {
    throw std::invalid_argument(mpfkf_error());
  }
}

void Canceller::play(std::span<const float> reference) {
  mpfkf_playback_f32(handle_.get(), reference.data(), reference.size() / far_channels_);
}

void Canceller::clean(std::span<const float> microphone, std::span<float> out) {
  mpfkf_capture_f32(handle_.get(), microphone.data(), out.data(), microphone.size());
}

void Canceller::drain() {
  const auto frames = static_cast<std::size_t>(statistic("latency"));
  std::vector<float> silence(frames * far_channels_);
  play(silence);
  clean(std::span(silence).first(frames), silence);
}

std::string Canceller::figures() const {
  if (statistic("reference-active") == 0.0) {
    return "the loudspeaker is silent";
  }
  if (statistic("echo-found") == 0.0) {
    return "no echo found";
  }
  const char* state = statistic("converged") != 0.0 ? "converged" : "learning";
  const gst::StringPtr line(
      g_strdup_printf("echo removed %.1f dB, delay %.1f ms, drift %.0f ppm, %s",
                      statistic("reduction"), statistic("delay") / GST_MSECOND, statistic("drift"),
                      statistic("clipping") != 0.0 ? "the microphone clips" : state));
  return line.get();
}

const char* Canceller::take_warning() {
  const char* warning = mpfkf_warning(handle_.get());
  return warning != nullptr && std::exchange(warned_, warning) != warning ? warning : nullptr;
}

double Canceller::statistic(const char* name) const {
  double value = 0.0;
  mpfkf_get(handle_.get(), name, &value);
  return value;
}

}  // namespace mpfkf::microphone
