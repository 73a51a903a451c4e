#include "element/rig.h"

#include <gst/check/gsttestclock.h>

#include <algorithm>
#include <cmath>
#include <future>
#include <stdexcept>
#include <utility>

namespace mpfkf::test {

Scene::Scene(double seconds, double delay_s, int rate_hz, unsigned seed)
    : far(talker(seconds, rate_hz, seed)) {
  const Signal echo =
      convolved(far, room(rate_hz, seed, {.reverberation_s = 0.1, .delay_s = 0.002}));
  microphone = mixed(delayed(echo, std::lround((delay_s - 0.002) * rate_hz)),
                     white_noise(seconds, rate_hz, seed, -85.0));
}

Samples between(Samples signal, double from_s, double to_s, int rate_hz) {
  const std::size_t from = std::min(frames(from_s, rate_hz), signal.size());
  return signal.subspan(from, std::min(frames(to_s, rate_hz), signal.size()) - from);
}

Samples at_tick(Samples signal, std::size_t tick, int rate_hz) {
  return between(signal, tick * 0.01, (tick + 1) * 0.01, rate_hz);
}

gst::ObjectPtr<GstElement> launch(const std::string& line) {
  GError* error = nullptr;
  GstElement* element =
      gst_parse_launch_full(line.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (element == nullptr) {
    throw std::runtime_error(gst::ErrorPtr(error)->message);
  }
  return gst::ObjectPtr<GstElement>(GST_ELEMENT(gst_object_ref_sink(element)));
}

std::string text_of(GstMessage* message) {
  GError* error = nullptr;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error(message, &error, nullptr);
  } else {
    gst_message_parse_warning(message, &error, nullptr);
  }
  return gst::ErrorPtr(error)->message;
}

bool Port::set_format(const Pcm& pcm) {
  set_time(time());
  pcm_ = pcm;
  const bool taken = send(gst_event_new_caps(pcm.caps().get()));
  if (!std::exchange(started_, true)) {
    send_segment(0, 0);
  }
  return taken;
}

void Port::set_time(GstClockTime time) {
  origin_ = time;
  frames_ = 0;
}

GstClockTime Port::time() const {
  return GST_CLOCK_TIME_IS_VALID(origin_)
             ? origin_ + gst_util_uint64_scale_int_round(frames_, GST_SECOND, pcm_.rate_hz)
             : GST_CLOCK_TIME_NONE;
}

GstFlowReturn Port::push_bytes(std::span<const std::byte> bytes) {
  GstBuffer* buffer = pcm_.wrap(bytes).release();
  buffer->pts = time();
  buffer->offset = frames_;
  frames_ += bytes.size() / pcm_.frame_bytes();
  buffer->offset_end = frames_;
  if (std::exchange(discont_, false)) {
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
  }
  if (decorate) {
    decorate(buffer);
  }
  return gst_pad_push(harness_->srcpad, buffer);
}

void Port::push_all(Samples samples, std::size_t buffer_frames) {
  const Bytes bytes = pcm_.encode(samples);
  for (std::span rest(bytes); !rest.empty();) {
    const std::size_t size = std::min(rest.size(), buffer_frames * pcm_.frame_bytes());
    if (const GstFlowReturn flow = push_bytes(rest.first(size)); flow != GST_FLOW_OK) {
      throw std::runtime_error(std::string("a push gave ") + gst_flow_get_name(flow));
    }
    rest = rest.subspan(size);
  }
}

bool Port::send(GstEvent* event) const {
  return gst_harness_push_event(harness(), event);
}

bool Port::send_segment(GstClockTime start, GstClockTime base) const {
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = start;
  segment.base = base;
  return send(gst_event_new_segment(&segment));
}

bool Port::send_gap(GstClockTime duration) {
  const GstClockTime start = time();
  set_time(start + duration);
  return send(gst_event_new_gap(start, duration));
}

void Port::flush() const {
  send(gst_event_new_flush_start());
  send(gst_event_new_flush_stop(FALSE));
  send_segment(0, 0);
}

Rig::Rig(Source source, const std::string& properties, const std::optional<Pcm>& near_format,
         const std::optional<Pcm>& far_format)
    : element_(launch("mpfkfaec " + properties)),
      bus_(gst_bus_new()),
      clock_(gst_test_clock_new()),
      output(element()),
      near(gst_harness_new_with_element(element(), "near_sink", "src")),
      far(gst_harness_new_with_element(element(), "far_sink", nullptr)) {
  gst_element_set_bus(element(), bus_.get());
  gst_element_set_clock(element(), clock_.get());
  gst_harness_set_live(near.harness(), source == Source::kLive);
  gst_harness_set_drop_buffers(near.harness(), TRUE);
  if (far_format) {
    far.set_format(*far_format);
  }
  if (near_format) {
    near.set_format(*near_format);
  }
}

Rig::~Rig() {
  gst_element_set_state(element(), GST_STATE_NULL);
  gst_bus_set_flushing(bus_.get(), TRUE);
}

void Rig::set(const char* property, const char* value) const {
  gst_util_set_object_arg(G_OBJECT(element()), property, value);
}

void Rig::play(Samples microphone, const std::function<void(std::size_t)>& each_tick) {
  for (std::size_t tick = 0; !at_tick(microphone, tick, near.format().rate_hz).empty(); ++tick) {
    advance_clock(kTick);
    each_tick(tick);
    near.push_all(at_tick(microphone, tick, near.format().rate_hz));
  }
}

void Rig::play(Samples far_end, Samples microphone) {
  play(microphone,
       [&](std::size_t tick) { far.push_all(at_tick(far_end, tick, far.format().rate_hz)); });
}

void Rig::advance_clock(GstClockTime time) const {
  gst_test_clock_advance_time(GST_TEST_CLOCK(clock_.get()), time);
}

Recording Rig::run(Samples far_end, Samples microphone, std::size_t far_frames,
                   std::size_t near_frames) {
  auto far_thread = std::async(std::launch::async, [&] {
    far.push_all(far_end, far_frames);
    far.send_eos();
  });
  near.push_all(microphone, near_frames);
  near.send_eos();
  far_thread.get();
  output.wait_for_eos();
  return output.take();
}

Recording Rig::finish() {
  near.send_eos();
  far.send_eos();
  output.wait_for_eos();
  return output.take();
}

double Rig::stat(const char* field) const {
  GstStructure* stats = nullptr;
  g_object_get(element(), "stats", &stats, nullptr);
  const gst::StructurePtr owner(stats);
  const GValue* value = gst_structure_get_value(stats, field);
  if (value == nullptr) {
    throw std::runtime_error(std::string("stats has no field ") + field);
  }
  if (G_VALUE_HOLDS_BOOLEAN(value)) {
    return g_value_get_boolean(value);
  }
  GValue number = G_VALUE_INIT;
  g_value_transform(value, g_value_init(&number, G_TYPE_DOUBLE));
  return g_value_get_double(&number);
}

Signal Rig::echo_path(guint near_channel, guint far_channel, double* start_s) const {
  GstSample* sample = nullptr;
  g_signal_emit_by_name(element(), "get-echo-path", near_channel, far_channel, &sample);
  if (sample == nullptr) {
    return {};
  }
  const gst::SamplePtr owner(sample);
  if (gint64 start = 0;
      start_s != nullptr && gst_structure_get_int64(gst_sample_get_info(sample), "start", &start)) {
    *start_s = start * 1e-9;
  }
  const Pcm pcm = Pcm::of(gst_sample_get_caps(sample));
  return pcm.decode(pcm.unwrap(gst_sample_get_buffer(sample)));
}

double Rig::echo_delay_s(guint near_channel, guint far_channel) const {
  double start_s = NAN;
  const Signal taps = echo_path(near_channel, far_channel, &start_s);
  const auto strongest = std::max_element(
      taps.begin(), taps.end(), [](float a, float b) { return std::abs(a) < std::abs(b); });
  return start_s + static_cast<double>(strongest - taps.begin()) / near.format().rate_hz;
}

std::vector<gst::MessagePtr> Rig::messages(GstMessageType type, GstClockTime wait) const {
  std::vector<gst::MessagePtr> found;
  while (GstMessage* message =
             gst_bus_timed_pop_filtered(bus_.get(), found.empty() ? wait : 0, type)) {
    found.emplace_back(message);
  }
  return found;
}

std::vector<std::string> Rig::texts(GstMessageType type, GstClockTime wait) const {
  std::vector<std::string> found;
  for (const gst::MessagePtr& message : messages(type, wait)) {
    found.push_back(text_of(message.get()));
  }
  return found;
}

}  // namespace mpfkf::test
