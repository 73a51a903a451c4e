// On PipeWire, both recordings and the source are nodes of our own. They run in one cycle of the
// graph, on its real-time thread.

#include <glib-unix.h>
#include <pipewire/pipewire.h>
#include <spa/param/audio/format-utils.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <stdexcept>

#include "microphone/period_queue.h"
#include "microphone/virtual_source.h"

namespace mpfkf::microphone {
namespace {

/// Unless the graph's period is known.
constexpr std::size_t kUsualPeriod = 512;

class Stream {
 public:
  /// Takes the samples that came, or fills those that go, and the cycle's time.
  using Process = std::function<void(std::span<float>, std::int64_t)>;

  /// It records `target`, or without one is a source. The channels of an `array` are not mixed.
  Stream(pw_core* core, const char* name, const Source* target, int channels, bool array,
         Process process)
      : process_(std::move(process)), recording_(target != nullptr) {
    // One group has one clock.
    pw_properties* properties = pw_properties_new(PW_KEY_NODE_NAME, name, PW_KEY_NODE_GROUP,
                                                  kNodeGroup, PW_KEY_NODE_VIRTUAL, "true", nullptr);
    const auto set = [=](const char* key, const char* value) {
      pw_properties_set(properties, key, value);
    };
    set(PW_KEY_MEDIA_CLASS, recording_ ? "Stream/Input/Audio" : "Audio/Source");
    // A link group tells the session manager that its nodes are a filter. The microphone's
    // recording stays out of it: WirePlumber switches a Bluetooth headset's profile for a filter
    // only if that was linked to the headset before the program came.
    if (target == nullptr || !target->monitor_of.empty()) {
      set(PW_KEY_NODE_LINK_GROUP, kNodeGroup);
    }
    if (target == nullptr) {
      set(PW_KEY_NODE_DESCRIPTION, kDescription);
    } else {
      const bool monitor = !target->monitor_of.empty();
      set(PW_KEY_TARGET_OBJECT, (monitor ? target->monitor_of : target->name).c_str());
      set(PW_KEY_STREAM_CAPTURE_SINK, monitor ? "true" : "false");
      set(PW_KEY_NODE_DONT_RECONNECT, "true");
      set("node.dont-fallback", "true");
      set("node.dont-move", "true");
      set(PW_KEY_STREAM_DONT_REMIX, array ? "true" : "false");
      set(PW_KEY_NODE_LATENCY, "512/48000");
    }
    stream_.reset(pw_stream_new(core, name, properties));
    events_.version = PW_VERSION_STREAM_EVENTS;
    events_.process = [](void* self) { static_cast<Stream*>(self)->process(); };
    if (!stream_ || !connect(channels, array)) {
      throw std::runtime_error(std::string("PipeWire refuses the node ") + name);
    }
  }

  ~Stream() { pw_stream_disconnect(stream_.get()); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  bool good() const {
    return pw_stream_get_state(stream_.get(), nullptr) > PW_STREAM_STATE_UNCONNECTED;
  }

 private:
  bool connect(int channels, bool array) {
    spa_audio_info_raw format{};
    format.format = SPA_AUDIO_FORMAT_F32;
    format.rate = kRate;
    format.channels = channels;
    format.position[0] = channels == 1 ? SPA_AUDIO_CHANNEL_MONO : SPA_AUDIO_CHANNEL_FL;
    format.position[1] = SPA_AUDIO_CHANNEL_FR;
    std::iota(format.position, format.position + (array ? channels : 0),
              std::uint32_t{SPA_AUDIO_CHANNEL_AUX0});
    std::array<std::uint8_t, 1024> storage{};
    spa_pod_builder builder{};
    spa_pod_builder_init(&builder, storage.data(), storage.size());
    const spa_pod* offer = spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &format);
    const int flags = PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS |
                      (recording_ ? PW_STREAM_FLAG_AUTOCONNECT : 0);
    pw_stream_add_listener(stream_.get(), &listener_, &events_, this);
    return pw_stream_connect(stream_.get(), recording_ ? PW_DIRECTION_INPUT : PW_DIRECTION_OUTPUT,
                             PW_ID_ANY, static_cast<pw_stream_flags>(flags), &offer, 1) >= 0;
  }

  void process() {
    pw_buffer* buffer = pw_stream_dequeue_buffer(stream_.get());
    if (buffer == nullptr) {
      return;
    }
    const spa_data& data = buffer->buffer->datas[0];
    if (!recording_) {
      const std::size_t frames = buffer->requested > 0 ? buffer->requested : kUsualPeriod;
      *data.chunk = {0, static_cast<std::uint32_t>(frames * sizeof(float)), sizeof(float), 0};
    }
    const std::uint32_t offset = std::min(data.chunk->offset, data.maxsize);
    const std::uint32_t size = std::min(data.chunk->size, data.maxsize - offset);
    pw_time time{};
    pw_stream_get_time_n(stream_.get(), &time, sizeof time);
    if (data.data != nullptr) {
      const std::span samples(static_cast<float*>(data.data), data.maxsize / sizeof(float));
      process_(samples.subspan(offset / sizeof(float), size / sizeof(float)), time.now);
    }
    pw_stream_queue_buffer(stream_.get(), buffer);
  }

  Process process_;
  bool recording_;
  pw_stream_events events_{};
  spa_hook listener_{};
  std::unique_ptr<pw_stream, FreeWith<pw_stream_destroy>> stream_;
};

/// Before PipeWire 1.4, only this configuration gives a client's thread real-time priority.
pw_properties* real_time_properties() {
  return strverscmp(pw_get_library_version(), "1.4") < 0
             ? pw_properties_new(PW_KEY_CONFIG_NAME, "client-rt.conf", nullptr)
             : nullptr;
}

class PipeWireSource final : public VirtualSource {
 public:
  explicit PipeWireSource(SoundServer& server) : server_(server) {
    pw_init(nullptr, nullptr);
    loop_.reset(pw_loop_new(nullptr));
    context_.reset(loop_ ? pw_context_new(loop_.get(), real_time_properties(), 0) : nullptr);
    core_.reset(context_ ? pw_context_connect(context_.get(), nullptr, 0) : nullptr);
    if (!core_) {
      throw std::runtime_error("PipeWire answers as PulseAudio, but not on its own socket");
    }
    watch_links();
    source_.emplace(core_.get(), kSourceName, nullptr, 1, false,
                    [this](std::span<float> out, std::int64_t cycle) { queue_.read(out, cycle); });
    pw_loop_enter(loop_.get());
    watch_ = g_unix_fd_add(
        pw_loop_get_fd(loop_.get()), G_IO_IN,
        [](gint, GIOCondition, gpointer loop) -> gboolean {
          pw_loop_iterate(static_cast<pw_loop*>(loop), 0);
          return G_SOURCE_CONTINUE;
        },
        loop_.get());
  }

  ~PipeWireSource() override {
    g_source_remove(watch_);
    close();
    source_.reset();
    registry_.reset();
    pw_loop_leave(loop_.get());
  }

  void open(const Source& microphone, const Source* monitor, Canceller& canceller) override {
    if (monitor != nullptr) {
      far_.emplace(
          core_.get(), "mpfkf_reference", monitor, canceller.far_channels(), false,
          [&canceller](std::span<float> samples, std::int64_t) { canceller.play(samples); });
    }
    near_.emplace(core_.get(), "mpfkf_capture", &microphone, canceller.near_channels(),
                  canceller.near_channels() > 1,
                  [this, &canceller](std::span<float> samples, std::int64_t cycle) {
                    queue_.write(canceller.clean(samples, samples), cycle);
                  });
  }

  void close() override {
    near_.reset();
    far_.reset();
  }

  bool records() const override { return near_ && near_->good() && (!far_ || far_->good()); }

  void add_links(Routing& routing) const override {
    for (const auto& [id, nodes] : links_) {
      routing.connect(node_vertex(nodes.first), node_vertex(nodes.second));
    }
  }

 private:
  void watch_links() {
    registry_events_.version = PW_VERSION_REGISTRY_EVENTS;
    registry_events_.global = [](void* data, std::uint32_t id, std::uint32_t, const char*,
                                 std::uint32_t, const spa_dict* properties) {
      auto* self = static_cast<PipeWireSource*>(data);
      const auto node = [=](const char* key) {
        return properties != nullptr ? spa_dict_lookup(properties, key) : nullptr;
      };
      if (node(PW_KEY_LINK_OUTPUT_NODE) != nullptr && node(PW_KEY_LINK_INPUT_NODE) != nullptr) {
        self->links_[id] = {node(PW_KEY_LINK_OUTPUT_NODE), node(PW_KEY_LINK_INPUT_NODE)};
        self->server_.note_change();
      }
    };
    registry_events_.global_remove = [](void* data, std::uint32_t id) {
      if (auto* self = static_cast<PipeWireSource*>(data); self->links_.erase(id) > 0) {
        self->server_.note_change();
      }
    };
    pw_registry* registry = pw_core_get_registry(core_.get(), PW_VERSION_REGISTRY, 0);
    registry_.reset(reinterpret_cast<pw_proxy*>(registry));
    pw_proxy_add_object_listener(registry_.get(), &registry_listener_, &registry_events_, this);
  }

  SoundServer& server_;
  std::unique_ptr<pw_loop, FreeWith<pw_loop_destroy>> loop_;
  std::unique_ptr<pw_context, FreeWith<pw_context_destroy>> context_;
  std::unique_ptr<pw_core, FreeWith<pw_core_disconnect>> core_;
  pw_registry_events registry_events_{};
  spa_hook registry_listener_{};
  std::unique_ptr<pw_proxy, FreeWith<pw_proxy_destroy>> registry_;
  std::map<std::uint32_t, std::pair<std::string, std::string>> links_;  ///< From node to node.
  guint watch_ = 0;
  PeriodQueue queue_;
  std::optional<Stream> source_;
  std::optional<Stream> near_;
  std::optional<Stream> far_;
};

}  // namespace

std::unique_ptr<VirtualSource> make_pipewire_source(SoundServer& server) {
  return std::make_unique<PipeWireSource>(server);
}

}  // namespace mpfkf::microphone
