#include "microphone/pipeline.h"

#include <gst/app/app.h>
#include <gst/audio/audio.h>

#include <algorithm>
#include <stdexcept>

namespace mpfkf::microphone {
namespace {

// The echo comes a period of playback and one of capture after the monitor's copy, so there is no
// need for the wait that far-source=monitor adds.
constexpr const char* kLaunchLine = R"(
    appsrc name=near is-live=true format=time ! aec.near_sink
    appsrc name=far is-live=true format=time ! aec.far_sink
    mpfkfaec name=aec ! appsink name=out sync=false async=false)";

}  // namespace

Pipeline::Pipeline() {
  g_autoptr(GError) error = nullptr;
  pipeline_.reset(gst_parse_launch_full(kLaunchLine, nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error));
  if (!pipeline_) {
    throw std::runtime_error(std::string(error->message) + ": install GStreamer's base plugins");
  }
  gst_object_ref_sink(pipeline_.get());
}

void Pipeline::load_preset(const std::string& name) const {
  const auto aec = element("aec");
  if (!gst_preset_load_preset(GST_PRESET(aec.get()), name.c_str())) {
    g_auto(GStrv) names = gst_preset_get_preset_names(GST_PRESET(aec.get()));
    throw std::invalid_argument("there is no preset '" + name + "'. There are " +
                                gst::StringPtr(g_strjoinv(", ", names)).get());
  }
}

void Pipeline::set(const std::string& name_and_value) const {
  const std::size_t equals = name_and_value.find('=');
  const std::string name = name_and_value.substr(0, equals);
  const auto aec = element("aec");
  GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(aec.get()), name.c_str());
  if (equals == std::string::npos || spec == nullptr ||
      spec->owner_type != G_OBJECT_TYPE(aec.get()) || (spec->flags & G_PARAM_WRITABLE) == 0) {
    throw std::invalid_argument("'" + name_and_value +
                                "' sets no property. gst-inspect-1.0 mpfkfaec lists them");
  }
  const std::string text = name_and_value.substr(equals + 1);
  g_auto(GValue) value = G_VALUE_INIT;
  if (!gst_value_deserialize(g_value_init(&value, spec->value_type), text.c_str()) ||
      g_param_value_validate(spec, &value)) {
    throw std::invalid_argument(name + " cannot be '" + text +
                                "'. gst-inspect-1.0 mpfkfaec lists its values");
  }
  g_object_set_property(G_OBJECT(aec.get()), name.c_str(), &value);
}

void Pipeline::start(Fifo& fifo) const {
  GstAppSinkCallbacks callbacks{};
  callbacks.new_sample = [](GstAppSink* sink, gpointer data) {
    const gst::SamplePtr sample(gst_app_sink_pull_sample(sink));
    if (sample) {
      const gst::Mapping mapping(gst_sample_get_buffer(sample.get()), GST_MAP_READ);
      static_cast<Fifo*>(data)->write(mapping.bytes());
    }
    return GST_FLOW_OK;
  };
  gst_app_sink_set_callbacks(GST_APP_SINK(element("out").get()), &callbacks, &fifo, nullptr);
  gst_element_set_state(pipeline_.get(), GST_STATE_PLAYING);
  answer_bus();
}

void Pipeline::push(const char* end, const Recorded& recorded) const {
  const auto& [audio, channels, age_us, first] = recorded;
  const auto source = element(end);
  GstAudioInfo info;
  gst_audio_info_set_format(&info, GST_AUDIO_FORMAT_F32, kRate, channels, nullptr);
  GstBuffer* buffer = gst_buffer_new_memdup(audio.data(), audio.size());
  buffer->duration = GST_FRAMES_TO_CLOCK_TIME(audio.size() / info.bpf, kRate);
  if (const GstClockTime now = gst_element_get_current_running_time(pipeline_.get());
      GST_CLOCK_TIME_IS_VALID(now)) {
    buffer->pts = now - std::min<GstClockTime>(now, age_us * GST_USECOND);
  }
  if (first) {
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    gst_app_src_set_caps(GST_APP_SRC(source.get()),
                         gst::CapsPtr(gst_audio_info_to_caps(&info)).get());
  }
  gst_app_src_push_buffer(GST_APP_SRC(source.get()), buffer);
}

void Pipeline::answer_bus() const {
  const gst::ObjectPtr<GstBus> bus(gst_element_get_bus(pipeline_.get()));
  const auto types = static_cast<GstMessageType>(GST_MESSAGE_WARNING | GST_MESSAGE_ERROR);
  while (const gst::MessagePtr message{gst_bus_pop_filtered(bus.get(), types)}) {
    g_autoptr(GError) problem = nullptr;
    if (GST_MESSAGE_TYPE(message.get()) == GST_MESSAGE_ERROR) {
      gst_message_parse_error(message.get(), &problem, nullptr);
      throw std::runtime_error(problem->message);
    }
    gst_message_parse_warning(message.get(), &problem, nullptr);
    g_printerr("mpfkf-microphone: %s\n", problem->message);
  }
}

std::string Pipeline::figures() const {
  g_autoptr(GstStructure) stats = nullptr;
  g_object_get(element("aec").get(), "stats", &stats, nullptr);
  const auto field = [&stats](const char* name) { return gst_structure_get_value(stats, name); };
  if (!g_value_get_boolean(field("reference-active"))) {
    return "the loudspeaker is silent";
  }
  if (!g_value_get_boolean(field("echo-found"))) {
    return "no echo found";
  }
  const char* state = g_value_get_boolean(field("converged")) ? "converged" : "learning";
  const gst::StringPtr line(
      g_strdup_printf("echo removed %.1f dB, delay %.1f ms, drift %.0f ppm, %s",
                      g_value_get_double(field("reduction")),
                      g_value_get_int64(field("delay")) * 1e-6, g_value_get_double(field("drift")),
                      g_value_get_boolean(field("clipping")) ? "the microphone clips" : state));
  return line.get();
}

gst::ObjectPtr<GstElement> Pipeline::element(const char* name) const {
  return gst::ObjectPtr<GstElement>(gst_bin_get_by_name(GST_BIN(pipeline_.get()), name));
}

}  // namespace mpfkf::microphone
