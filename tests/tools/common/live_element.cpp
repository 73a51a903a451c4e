#include "tools/common/live_element.h"

#include <gst/audio/audio.h>

#include <algorithm>
#include <stdexcept>

#include "tools/common/canceller.h"

namespace mpfkf::test {
namespace {

template <typename Sample>
std::span<Sample> samples_of(const gst::Mapping& memory) {
  return {reinterpret_cast<Sample*>(memory.bytes().data()), memory.bytes().size() / sizeof(Sample)};
}

[[noreturn]] void throw_error(GError* error) {
  const gst::ErrorPtr owner(error);
  throw std::runtime_error(error->message);
}

GstElement* new_element(const std::string& description) {
  GError* error = nullptr;
  GstElement* element =
      gst_parse_launch_full(description.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (element == nullptr) {
    throw_error(error);
  }
  return GST_ELEMENT(gst_object_ref_sink(element));
}

gboolean answer_as_live(GstPad* pad, GstObject* parent, GstQuery* query) {
  if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) {
    return gst_pad_query_default(pad, parent, query);
  }
  gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
  return TRUE;
}

GstPad* new_pad(GstPadDirection direction) {
  auto* pad = GST_PAD(gst_object_ref_sink(gst_pad_new(nullptr, direction)));
  gst_pad_set_query_function(pad, answer_as_live);
  return pad;
}

void link_and_activate(GstPad* ours, GstElement* element, const char* name) {
  const gst::ObjectPtr<GstPad> theirs(gst_element_get_static_pad(element, name));
  if (GST_PAD_LINK_FAILED(GST_PAD_IS_SRC(ours) ? gst_pad_link(ours, theirs.get())
                                               : gst_pad_link(theirs.get(), ours))) {
    throw std::runtime_error(std::string("cannot link ") + name);
  }
  gst_pad_set_active(ours, TRUE);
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

LiveElement::LiveElement(const Format& format, const std::string& description)
    : format_(format),
      element_(new_element(description)),
      far_{gst::ObjectPtr<GstPad>(new_pad(GST_PAD_SRC)), format.far_channels},
      near_{gst::ObjectPtr<GstPad>(new_pad(GST_PAD_SRC)), format.near_channels},
      sink_(new_pad(GST_PAD_SINK)) {
  gst_pad_set_chain_function_full(sink_.get(), receive, this, nullptr);
  link_and_activate(sink_.get(), element_.get(), "src");
  gst_element_set_state(element_.get(), GST_STATE_PLAYING);
  start(far_, "far_sink");
  start(near_, "near_sink");
}

LiveElement::~LiveElement() {
  gst_element_set_state(element_.get(), GST_STATE_NULL);
}

void LiveElement::start(const Source& source, const char* element_pad) const {
  link_and_activate(source.pad.get(), element_.get(), element_pad);
  GstAudioInfo info;
  gst_audio_info_set_format(&info, format_.s16 ? GST_AUDIO_FORMAT_S16 : GST_AUDIO_FORMAT_F32,
                            format_.rate_hz, source.channels, nullptr);
  const gst::CapsPtr caps(gst_audio_info_to_caps(&info));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  // A refusal shows when the first buffer is pushed.
  for (GstEvent* event : {gst_event_new_stream_start(element_pad), gst_event_new_caps(caps.get()),
                          gst_event_new_segment(&segment)}) {
    gst_pad_push_event(source.pad.get(), event);
  }
}

void LiveElement::push(Source& source, Samples interleaved) const {
  GstBuffer* buffer = gst_buffer_new_allocate(
      nullptr, interleaved.size() * (format_.s16 ? sizeof(std::int16_t) : sizeof(float)), nullptr);
  if (const gst::Mapping memory(buffer, GST_MAP_WRITE); format_.s16) {
    to_pcm(interleaved, samples_of<std::int16_t>(memory));
  } else {
    std::ranges::copy(interleaved, samples_of<float>(memory).begin());
  }
  GST_BUFFER_PTS(buffer) = gst_util_uint64_scale_int(source.frames, GST_SECOND, format_.rate_hz);
  source.frames += interleaved.size() / source.channels;
  GST_BUFFER_DURATION(buffer) =
      gst_util_uint64_scale_int(source.frames, GST_SECOND, format_.rate_hz) -
      GST_BUFFER_PTS(buffer);
  const GstFlowReturn flow = gst_pad_push(source.pad.get(), buffer);
  if (flow != GST_FLOW_OK) {
    throw std::runtime_error(std::string("the element refused a buffer: ") +
                             gst_flow_get_name(flow));
  }
}

GstFlowReturn LiveElement::receive(GstPad* pad, GstObject* /*parent*/, GstBuffer* buffer) {
  auto& self = *static_cast<LiveElement*>(pad->chaindata);
  Signal& output = self.output_;
  if (const gst::Mapping memory(buffer, GST_MAP_READ); self.format_.s16) {
    const auto pcm = samples_of<const std::int16_t>(memory);
    output.resize(output.size() + pcm.size());
    from_pcm(pcm, std::span(output).last(pcm.size()));
  } else {
    const auto samples = samples_of<const float>(memory);
    output.insert(output.end(), samples.begin(), samples.end());
  }
  gst_buffer_unref(buffer);
  return GST_FLOW_OK;
}

}  // namespace mpfkf::test
