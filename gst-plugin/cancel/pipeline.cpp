#include "cancel/pipeline.h"

#include <gst/app/app.h>

#include <stdexcept>
#include <utility>

#include "cancel/interruption.h"

namespace mpfkf::cancel {
namespace {

/// An error or an interruption is seen within this.
constexpr GstClockTime kPollInterval = 50 * GST_MSECOND;

}  // namespace

Pipeline::Pipeline(const std::string& line, std::string subject) : subject_(std::move(subject)) {
  g_autoptr(GError) error = nullptr;
  GstElement* parsed =
      gst_parse_launch_full(line.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (parsed == nullptr) {
    throw std::runtime_error(std::string(error->message) +
                             ": install gstreamer1.0-plugins-base and gstreamer1.0-plugins-good");
  }
  pipeline_.reset(GST_ELEMENT(gst_object_ref_sink(parsed)));
}

GstElement* Pipeline::element(const char* name) const {
  GstElement* found = gst_bin_get_by_name(GST_BIN(pipeline_.get()), name);
  gst_object_unref(found);  // The pipeline holds it.
  return found;
}

void Pipeline::play() {
  gst_element_set_state(pipeline_.get(), GST_STATE_PLAYING);
  poll();
}

void Pipeline::poll() {
  throw_if_interrupted();
  while (const gst::MessagePtr message{gst_bus_pop(GST_ELEMENT_BUS(pipeline_.get()))}) {
    if (GST_MESSAGE_TYPE(message.get()) == GST_MESSAGE_ERROR) {
      throw std::runtime_error((subject_.empty() ? "" : subject_ + ": ") + text_of(message.get()));
    }
    if (on_message) {
      on_message(message.get());
    }
  }
}

gst::SamplePtr Pipeline::pull() {
  GstAppSink* sink = GST_APP_SINK(element("sink"));
  while (true) {
    gst::SamplePtr sample(gst_app_sink_try_pull_sample(sink, kPollInterval));
    const bool done = sample || gst_app_sink_is_eos(sink);
    poll();
    if (done) {
      return sample;
    }
  }
}

std::string text_of(GstMessage* message) {
  g_autoptr(GError) problem = nullptr;
  (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR
       ? gst_message_parse_error
       : gst_message_parse_warning)(message, &problem, nullptr);
  return problem->message;
}

Feed::Feed(GstElement* element, const char* pad)
    : pad_(GST_PAD(gst_object_ref_sink(gst_pad_new(nullptr, GST_PAD_SRC)))) {
  gst_pad_link(pad_.get(), gst::ObjectPtr<GstPad>(gst_element_get_static_pad(element, pad)).get());
  gst_pad_set_active(pad_.get(), TRUE);
}

void Feed::begin(const GstAudioInfo& format, GstClockTime start) {
  format_ = format;
  start_ = start;
  frames_ = 0;
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  send(gst_event_new_stream_start(GST_PAD_NAME(pad_.get())));
  send(gst_event_new_caps(gst::CapsPtr(gst_audio_info_to_caps(&format)).get()));
  send(gst_event_new_segment(&segment));
}

bool Feed::push(std::span<const std::byte> audio) {
  GstBuffer* buffer = gst_buffer_new_memdup(audio.data(), audio.size());
  buffer->pts = start_ + GST_FRAMES_TO_CLOCK_TIME(frames_, format_.rate);
  frames_ += audio.size() / format_.bpf;
  buffer->duration = start_ + GST_FRAMES_TO_CLOCK_TIME(frames_, format_.rate) - buffer->pts;
  return gst_pad_push(pad_.get(), buffer) == GST_FLOW_OK;
}

}  // namespace mpfkf::cancel
