#include "cancel/canceller.h"

#include <algorithm>
#include <cmath>
#include <future>
#include <memory>

#include "cancel/command_line.h"
#include "settings.h"
#include "timing/clock_time.h"

namespace mpfkf::cancel {
namespace {

/// The far end begins this long before a take, for the echo at its start: the longest delay that is
/// searched for, and a room.
constexpr double kFarLeadS = 2.0;
/// The timestamp of each take's first frame. It leaves room for that lead and the largest `delay`.
constexpr double kTakeStartS = 10.0;
/// It goes on past the take for the earliest such delay, and for the most drift that is followed.
constexpr double kFarTailS = 1.0;
constexpr double kMostDrift = 1500e-6;
/// Over a rehearsal, less drift than this is the error of its estimate.
constexpr double kLeastDriftS = 20e-6;
/// For this long the suppressor expects more of an echo that has just ended, and takes it out of a
/// voice. So a take that begins without an echo is led up to without the far end.
constexpr double kSuppressorMemoryS = 0.5;
/// Long enough that passing a buffer between threads costs little.
constexpr double kBufferS = 0.5;
constexpr guint64 kStatisticsInterval = GST_SECOND / 4;

template <class Action>
auto at_exit(Action action) {
  const auto act = [action](const void*) { action(); };
  return std::unique_ptr<const void, decltype(act)>("", act);
}

/// Pushes a span of `source`, whose time 0 has the timestamp `origin_s`.
void stream(Source& source, Span span, double origin_s, Feed& feed) {
  const int rate_hz = source.format().rate_hz;
  std::int64_t position = std::llround(span.begin_s * rate_hz);
  const std::int64_t end = std::llround(span.end_s * rate_hz);
  const double start_s = origin_s + static_cast<double>(position) / rate_hz;
  feed.begin(source.format().info(), gst::from_seconds(start_s));
  for (const std::int64_t most = std::llround(kBufferS * rate_hz); position < end;
       position += most) {
    const std::vector<std::byte> audio = source.read(position, std::min(most, end - position));
    if (audio.empty() || !feed.push(audio)) {
      return;
    }
  }
}

struct EchoPath {
  guint near;
  guint far;
  gst::SamplePtr taps;
};

/// The element's echo paths, moved to where they lay `ago_s` earlier. There are none unless the
/// clocks drift. A flush takes the drift back too, but only as far as the element had followed it,
/// and half a frame too little lets the first words through.
std::vector<EchoPath> paths_before(GstElement* aec, double ago_s) {
  g_autoptr(GstStructure) stats = nullptr;
  g_object_get(aec, "stats", &stats, nullptr);
  const double drifted_s =
      1e-6 * ago_s * g_value_get_double(gst_structure_get_value(stats, "drift"));
  std::vector<EchoPath> paths;
  if (std::abs(drifted_s) < kLeastDriftS ||
      g_value_get_boolean(gst_structure_get_value(stats, "echo-found")) == FALSE) {
    return paths;
  }
  for (guint near = 0; near < kMaxChannels; ++near) {
    for (guint far = 0; far < kMaxChannels; ++far) {
      g_autoptr(GstSample) now = nullptr;
      g_signal_emit_by_name(aec, "get-echo-path", near, far, &now);
      if (gint64 start = 0;
          now != nullptr && gst_structure_get_int64(gst_sample_get_info(now), "start", &start)) {
        GstStructure* info = gst_structure_new("echo-path", "start", G_TYPE_INT64,
                                               start - gst::from_seconds(drifted_s), nullptr);
        paths.push_back({near, far,
                         gst::SamplePtr(gst_sample_new(gst_sample_get_buffer(now),
                                                       gst_sample_get_caps(now), nullptr, info))});
      }
    }
  }
  return paths;
}

}  // namespace

Canceller::Canceller(const char* preset, std::span<char* const> settings)
    : pipeline_("mpfkfaec name=aec ! appsink name=sink sync=false async=false max-buffers=16", ""),
      aec_(pipeline_.element("aec")),
      far_(aec_, "far_sink"),
      near_(aec_, "near_sink") {
  configure(aec_, preset, settings);
  g_autofree gchar* location = nullptr;
  g_object_get(aec_, "dump-location", &location, "auto-delay", &finds_delay_, nullptr);
  dump_location_ = location != nullptr ? location : "";
  g_object_set(aec_, "dump-location", nullptr, "interval", kStatisticsInterval, nullptr);
  pipeline_.on_message = [this](GstMessage* message) { note(message); };
  pipeline_.play();
}

double Canceller::delay_s() const {
  gint64 delay = 0;
  g_object_get(aec_, "delay", &delay, nullptr);
  return gst::to_seconds(delay);
}

void Canceller::forget_delay() {
  g_object_set(aec_, "delay", gint64{0}, nullptr);
}

Source::Description Canceller::output_for(Source::Description microphone) const {
  gboolean beamforming = FALSE;
  g_object_get(aec_, "beamforming", &beamforming, nullptr);
  if (beamforming != FALSE) {
    microphone.format.channels = 1;
    microphone.channel_mask = 0;
  }
  return microphone;
}

void Canceller::rehearse(const Take& take, Source* far, Source& microphone, const Sink& sink) {
  g_object_set(aec_, "post-messages", FALSE, nullptr);
  Take rehearsal = take;
  rehearsal.end_s = take.rehearsal_end_s;
  play(rehearsal, far, microphone, sink);
  const std::vector<EchoPath> paths = paths_before(aec_, rehearsal.end_s - take.begin_s);
  flush();
  if (take.echo_begin_s > take.begin_s + kSuppressorMemoryS) {
    rehearsal.end_s = std::min(rehearsal.end_s, take.begin_s + kSuppressorMemoryS);
    play(rehearsal, nullptr, microphone, [](auto) {});
    flush();
  }
  for (const EchoPath& path : paths) {
    gboolean taken = FALSE;
    g_signal_emit_by_name(aec_, "set-echo-path", path.near, path.far, path.taps.get(), &taken);
  }
}

void Canceller::clean(const Take& take, Source* far, Source& microphone, const Sink& sink) {
  g_object_set(aec_, "post-messages", TRUE, "dump-location", dump_location_.c_str(), nullptr);
  take_ = take;
  play(take, far, microphone, sink);
  flush();
}

// Each pad has a thread, since only the element knows how far ahead it needs the far end.
void Canceller::play(const Take& take, Source* far, Source& microphone, const Sink& sink) {
  std::future<void> far_fed;
  std::future<void> near_fed;
  {
    const auto stop = at_exit([this] {
      far_.send(gst_event_new_flush_start());
      near_.send(gst_event_new_flush_start());
    });
    far_fed = std::async(std::launch::async, [&] {
      const auto end = at_exit([this] { far_.send(gst_event_new_eos()); });
      if (far != nullptr) {
        feed_far(take, *far);
      } else {
        far_.begin(microphone.format().info(), 0);
      }
      // This tells the element that a far end without audio is meant.
      if (!far_.has_pushed()) {
        far_.send(gst_event_new_gap(0, 0));
      }
    });
    near_fed = std::async(std::launch::async, [&] {
      const auto end = at_exit([this] { near_.send(gst_event_new_eos()); });
      stream(microphone, {take.begin_s, take.end_s}, kTakeStartS - take.begin_s, near_);
    });
    while (const gst::SamplePtr sample = pipeline_.pull()) {
      sink(gst::Mapping(gst_sample_get_buffer(sample.get()), GST_MAP_READ).bytes());
    }
  }
  far_fed.get();
  near_fed.get();
}

void Canceller::flush() {
  far_.send(gst_event_new_flush_stop(TRUE));
  near_.send(gst_event_new_flush_stop(TRUE));
}

void Canceller::feed_far(const Take& take, Source& far) {
  const double lead_s = kFarLeadS + std::max(0.0, delay_s());
  const double tail_s =
      kFarTailS + std::max(0.0, -delay_s()) + kMostDrift * (take.end_s - take.begin_s);
  const Span span{std::max(0.0, take.begin_s - take.shift_s - lead_s),
                  std::min(take.far_end_s, take.end_s - take.shift_s + tail_s)};
  stream(far, span, kTakeStartS - take.begin_s + take.shift_s, far_);
}

void Canceller::note(GstMessage* message) {
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING) {
    warnings_.push_back(text_of(message));
  }
  if (GST_MESSAGE_TYPE(message) != GST_MESSAGE_ELEMENT ||
      !gst_message_has_name(message, "mpfkfaec")) {
    return;
  }
  const auto field = [fields = gst_message_get_structure(message)](const char* name) {
    return gst_structure_get_value(fields, name);
  };
  const auto flag = [&](const char* name) { return g_value_get_boolean(field(name)) != FALSE; };
  const auto time_s = [&](const char* name) {
    return gst::to_seconds(g_value_get_uint64(field(name)));
  };
  const double begin_s = take_.begin_s + time_s("timestamp") - kTakeStartS;
  intervals_.push_back(
      {.time = {begin_s, begin_s + time_s("duration")},
       .offset_s = take_.shift_s + gst::to_seconds(g_value_get_int64(field("delay"))),
       .reduction_db = g_value_get_double(field("reduction")),
       .far_active = flag("reference-active"),
       .echo_found = flag("echo-found"),
       .clipping = flag("clipping"),
       .tail_too_long = flag("tail-too-long")});
}

}  // namespace mpfkf::cancel
