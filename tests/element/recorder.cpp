#include "element/recorder.h"

#include <chrono>
#include <stdexcept>
#include <string>
#include <utility>

namespace mpfkf::test {
namespace {

constexpr std::chrono::seconds kTimeout{90};

}  // namespace

std::vector<std::size_t> Recording::frames_of(GstEventType type) const {
  std::vector<std::size_t> found;
  for (const Event& event : events) {
    if (event.type == type) {
      found.push_back(event.frame);
    }
  }
  return found;
}

Recorder::Recorder(GstElement* element) : pad_(gst_element_get_static_pad(element, "src")) {
  probe_ = gst_pad_add_probe(
      pad_.get(),
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM |
                                   GST_PAD_PROBE_TYPE_EVENT_FLUSH),
      [](GstPad*, GstPadProbeInfo* info, gpointer self) {
        static_cast<Recorder*>(self)->record(info);
        return GST_PAD_PROBE_OK;
      },
      this, nullptr);
}

Recorder::~Recorder() {
  gst_pad_remove_probe(pad_.get(), probe_);
}

Recording Recorder::recording() const {
  const std::scoped_lock lock(mutex_);
  return recording_;
}

std::size_t Recorder::frames() const {
  const std::scoped_lock lock(mutex_);
  return recording_.frames;
}

Recording Recorder::take() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(recording_, {});
}

void Recorder::wait_for_frames(std::size_t count) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_for(lock, kTimeout, [&] { return recording_.frames >= count; })) {
    throw std::runtime_error("too few frames came out");
  }
}

void Recorder::wait_for(GstEventType last_event) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_for(lock, kTimeout, [&] {
        return !recording_.events.empty() && recording_.events.back().type == last_event;
      })) {
    throw std::runtime_error(std::string("no ") + gst_event_type_get_name(last_event) + " came");
  }
}

void Recorder::record(GstPadProbeInfo* info) {
  const std::scoped_lock lock(mutex_);
  if ((info->type & GST_PAD_PROBE_TYPE_BUFFER) != 0) {
    GstBuffer* buffer = gst_pad_probe_info_get_buffer(info);
    const Bytes bytes = pcm_.unwrap(buffer);
    const Signal samples = pcm_.decode(bytes);
    const std::size_t frames = bytes.size() / pcm_.frame_bytes();
    recording_.bytes.insert(recording_.bytes.end(), bytes.begin(), bytes.end());
    recording_.samples.insert(recording_.samples.end(), samples.begin(), samples.end());
    const auto* meta = gst_buffer_get_reference_timestamp_meta(buffer, nullptr);
    const GstAudioLevelMeta* level = gst_buffer_get_audio_level_meta(buffer);
    recording_.buffers.push_back(
        {recording_.frames, frames, buffer->pts, buffer->duration, buffer->offset,
         GST_BUFFER_IS_DISCONT(buffer), GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_GAP),
         meta != nullptr ? meta->timestamp : GST_CLOCK_TIME_NONE,
         level != nullptr ? std::optional<int>(level->level) : std::nullopt,
         level != nullptr && level->voice_activity});
    recording_.frames += frames;
  } else {
    GstEvent* event = gst_pad_probe_info_get_event(info);
    recording_.events.push_back({GST_EVENT_TYPE(event), recording_.frames});
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event, &caps);
      pcm_ = Pcm::of(caps);
    }
  }
  changed_.notify_all();
}

}  // namespace mpfkf::test
