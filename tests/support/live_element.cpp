#include "support/live_element.h"

#include <gst/audio/audio.h>

#include <stdexcept>

#include "support/canceller.h"

namespace mpfkf::test {
namespace {

/// A buffer's 16-bit samples, for as long as this lives.
class MappedPcm {
 public:
  MappedPcm(GstBuffer* buffer, GstMapFlags flags) : buffer_(buffer) {
    if (!gst_buffer_map(buffer, &map_, flags)) {
      throw std::runtime_error("cannot map a buffer");
    }
  }
  ~MappedPcm() { gst_buffer_unmap(buffer_, &map_); }
  MappedPcm(const MappedPcm&) = delete;
  MappedPcm& operator=(const MappedPcm&) = delete;

  std::span<std::int16_t> samples() const {
    return {reinterpret_cast<std::int16_t*>(map_.data), map_.size / sizeof(std::int16_t)};
  }

 private:
  GstBuffer* buffer_;
  GstMapInfo map_{};
};

[[noreturn]] void throw_error(GError* error) {
  const std::unique_ptr<GError, decltype(&g_error_free)> owner(error, g_error_free);
  throw std::runtime_error(error->message);
}

GstHarness* new_near_harness(const std::string& properties) {
  GError* error = nullptr;
  GstElement* element = gst_parse_launch_full(("mpfkfaec " + properties).c_str(), nullptr,
                                              GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (element == nullptr) {
    throw_error(error);
  }
  GstHarness* harness = gst_harness_new_with_element(element, "near_sink", "src");
  gst_object_unref(element);
  return harness;
}

}  // namespace

void load_plugin(const std::filesystem::path& path) {
  g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init(nullptr, nullptr);
  GError* error = nullptr;
  GstPlugin* plugin = gst_plugin_load_file(path.c_str(), &error);
  if (plugin == nullptr) {
    throw_error(error);
  }
  gst_object_unref(plugin);
}

LiveElement::LiveElement(int rate_hz, const std::string& properties, std::size_t far_channels,
                         std::size_t near_channels)
    : rate_hz_(rate_hz),
      near_{{new_near_harness(properties), gst_harness_teardown}, near_channels},
      far_{{gst_harness_new_with_element(near_.harness->element, "far_sink", nullptr),
            gst_harness_teardown},
           far_channels} {
  for (const Pad* pad : {&far_, &near_}) {
    GstAudioInfo info;
    gst_audio_info_set_format(&info, GST_AUDIO_FORMAT_S16, rate_hz, pad->channels, nullptr);
    gst_harness_set_src_caps(pad->harness.get(), gst_audio_info_to_caps(&info));
  }
}

void LiveElement::push(Pad& pad, Samples interleaved) const {
  GstBuffer* buffer =
      gst_buffer_new_allocate(nullptr, interleaved.size() * sizeof(std::int16_t), nullptr);
  to_pcm(interleaved, MappedPcm(buffer, GST_MAP_WRITE).samples());
  GST_BUFFER_PTS(buffer) = gst_util_uint64_scale_int(pad.frames, GST_SECOND, rate_hz_);
  pad.frames += interleaved.size() / pad.channels;
  GST_BUFFER_DURATION(buffer) =
      gst_util_uint64_scale_int(pad.frames, GST_SECOND, rate_hz_) - GST_BUFFER_PTS(buffer);
  const GstFlowReturn flow = gst_harness_push(pad.harness.get(), buffer);
  if (flow != GST_FLOW_OK) {
    throw std::runtime_error(std::string("the element refused a buffer: ") +
                             gst_flow_get_name(flow));
  }
}

void LiveElement::pull(Signal& output) {
  while (GstBuffer* buffer = gst_harness_try_pull(near_.harness.get())) {
    const std::unique_ptr<GstBuffer, void (*)(GstBuffer*)> owner(buffer, gst_buffer_unref);
    const MappedPcm pcm(buffer, GST_MAP_READ);
    output.resize(output.size() + pcm.samples().size());
    from_pcm(pcm.samples(), std::span(output).last(pcm.samples().size()));
  }
}

}  // namespace mpfkf::test
