#include "microphone/sound_server.h"

#include <algorithm>
#include <stdexcept>

#include "microphone/fifo.h"

namespace mpfkf::microphone {
namespace {

/// PipeWire's periods are powers of two. What does not fill a fragment waits for the next period.
constexpr std::size_t kFragmentFrames = 512;
/// Long enough for some audio to come promptly, after the burst at the start and on a busy machine.
constexpr gint64 kFirstWindowUs = 100'000;
constexpr gint64 kWindowUs = 1'000'000;

std::string or_empty(const char* text) {
  return text != nullptr ? text : "";
}

}  // namespace

SoundServer::SoundServer()
    : loop_(pa_glib_mainloop_new(nullptr)),
      context_(pa_context_new(pa_glib_mainloop_get_api(loop_.get()), "mpfkf-microphone")) {
  bool good = pa_context_connect(context(), nullptr, PA_CONTEXT_NOFLAGS, nullptr) >= 0;
  while (good && pa_context_get_state(context()) != PA_CONTEXT_READY) {
    g_main_context_iteration(nullptr, TRUE);
    good = PA_CONTEXT_IS_GOOD(pa_context_get_state(context()));
  }
  if (!good) {
    fail("there is no sound server. Start PipeWire with pipewire-pulse, or PulseAudio");
  }
  pa_context_set_state_callback(
      context(), [](pa_context*, void* changed) { *static_cast<bool*>(changed) = true; },
      &changed_);
  pa_context_set_subscribe_callback(
      context(),
      [](pa_context*, pa_subscription_event_type_t, std::uint32_t, void* changed) {
        *static_cast<bool*>(changed) = true;
      },
      &changed_);
  const auto events = static_cast<pa_subscription_mask_t>(
      PA_SUBSCRIPTION_MASK_SERVER | PA_SUBSCRIPTION_MASK_SOURCE | PA_SUBSCRIPTION_MASK_SINK);
  finish(pa_context_subscribe(context(), events, nullptr, nullptr));
}

Devices SoundServer::devices() {
  Devices found;
  const auto note_server = [](pa_context*, const pa_server_info* info, void* data) {
    if (auto* devices = static_cast<Devices*>(data); info != nullptr) {
      devices->default_source = or_empty(info->default_source_name);
      devices->default_sink = or_empty(info->default_sink_name);
      devices->pipewire = or_empty(info->server_name).find("PipeWire") != std::string::npos;
    }
  };
  const auto note_source = [](pa_context*, const pa_source_info* info, int /*end*/, void* data) {
    if (info != nullptr) {
      // Both servers name a monitor after its sink.
      std::string sink = info->monitor_of_sink != PA_INVALID_INDEX ? info->name : "";
      sink = sink.substr(0, sink.rfind(".monitor"));
      static_cast<Devices*>(data)->sources.push_back(
          {info->name, sink, info->index, info->owner_module, info->sample_spec.channels});
    }
  };
  if (!finish(pa_context_get_server_info(context(), note_server, &found)) ||
      !finish(pa_context_get_source_info_list(context(), note_source, &found))) {
    fail("the sound server has gone");
  }
  return found;
}

std::uint32_t SoundServer::load_module(const char* name, const std::string& arguments) {
  std::uint32_t module = PA_INVALID_INDEX;
  finish(pa_context_load_module(
      context(), name, arguments.c_str(),
      [](pa_context*, std::uint32_t index, void* data) {
        *static_cast<std::uint32_t*>(data) = index;
      },
      &module));
  if (module == PA_INVALID_INDEX) {
    fail(std::string("the sound server cannot load ") + name);
  }
  return module;
}

void SoundServer::unload_module(std::uint32_t module) noexcept {
  finish(pa_context_unload_module(context(), module, nullptr, nullptr));
}

bool SoundServer::finish(pa_operation* operation) const {
  if (operation == nullptr) {
    return false;
  }
  while (pa_operation_get_state(operation) == PA_OPERATION_RUNNING) {
    g_main_context_iteration(nullptr, TRUE);
  }
  pa_operation_unref(operation);
  return pa_context_get_state(context()) == PA_CONTEXT_READY;
}

void SoundServer::fail(const std::string& what) const {
  throw std::runtime_error(what + " (" + pa_strerror(pa_context_errno(context())) + ")");
}

void SoundServer::close(pa_context* context) {
  pa_context_set_state_callback(context, nullptr, nullptr);
  pa_context_disconnect(context);
  pa_context_unref(context);
}

Recording::Recording(const Source& source, int channels, Listener listener)
    : source_(source.index), listener_(std::move(listener)), channels_(channels) {
  const pa_sample_spec format{PA_SAMPLE_FLOAT32NE, kRate, static_cast<std::uint8_t>(channels)};
  const std::unique_ptr<pa_proplist, gst::FreeWith<pa_proplist_free>> properties(pa_proplist_new());
  pa_proplist_sets(properties.get(), "node.group", kNodeGroup);
  stream_ = pa_stream_new_with_proplist(server_.context(), source.name.c_str(), &format, nullptr,
                                        properties.get());
  if (stream_ == nullptr) {
    throw std::runtime_error("cannot record " + source.name);
  }
  pa_stream_set_read_callback(
      stream_, [](pa_stream*, std::size_t, void* self) { static_cast<Recording*>(self)->read(); },
      this);
  const pa_buffer_attr buffers{
      UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX,
      static_cast<std::uint32_t>(kFragmentFrames * pa_frame_size(&format))};
  pa_stream_connect_record(
      stream_, source.name.c_str(), &buffers,
      static_cast<pa_stream_flags_t>(PA_STREAM_ADJUST_LATENCY | PA_STREAM_DONT_MOVE));
}

Recording::~Recording() {
  pa_stream_set_read_callback(stream_, nullptr, nullptr);
  // A stream that the server has yet to confirm cannot be disconnected.
  while (pa_stream_get_state(stream_) == PA_STREAM_CREATING) {
    g_main_context_iteration(nullptr, TRUE);
  }
  pa_stream_disconnect(stream_);
  pa_stream_unref(stream_);
}

bool Recording::records(const Source& source) const {
  return source.index == source_ && PA_STREAM_IS_GOOD(pa_stream_get_state(stream_));
}

void Recording::read() {
  const void* data = nullptr;
  std::size_t size = 0;
  while (pa_stream_peek(stream_, &data, &size) == 0 && size > 0) {
    const std::optional<gint64> age = age_us(size / (sizeof(float) * channels_));
    // No data is a hole.
    const bool usable = data != nullptr && age;
    if (const bool first = std::exchange(first_, !usable); usable) {
      listener_({{static_cast<const std::byte*>(data), size}, channels_, *age, first});
    }
    pa_stream_drop(stream_);
  }
}

/// Audio comes late and in bursts, but never early. Nothing is known in the first window.
std::optional<gint64> Recording::age_us(std::size_t frames) {
  const gint64 now = g_get_monotonic_time();
  const auto time_of = [](gint64 frame) { return frame * G_USEC_PER_SEC / kRate; };
  if (frames_ == 0) {
    window_end_us_ = now + kFirstWindowUs;
  } else if (now > window_end_us_) {
    last_origin_us_ = std::exchange(origin_us_, G_MAXINT64);
    window_end_us_ = now + kWindowUs;
  }
  const gint64 start = time_of(std::exchange(frames_, frames_ + frames));
  origin_us_ = std::min(origin_us_, now - time_of(frames_));
  return last_origin_us_ ? std::optional(now - std::min(origin_us_, *last_origin_us_) - start)
                         : std::nullopt;
}

}  // namespace mpfkf::microphone
