// On PulseAudio, two recordings feed the canceller, and module-pipe-source reads its output.

#include <functional>
#include <optional>
#include <vector>

#include "microphone/fifo.h"
#include "microphone/runtime_files.h"
#include "microphone/virtual_source.h"

namespace mpfkf::microphone {
namespace {

constexpr std::size_t kFragmentFrames = 384;

class Recording {
 public:
  using Listener = std::function<void(std::span<const float>)>;

  Recording(SoundServer& server, const Source& source, int channels, bool array, Listener listener)
      : listener_(std::move(listener)) {
    const pa_sample_spec format{PA_SAMPLE_FLOAT32NE, kRate, static_cast<std::uint8_t>(channels)};
    // With the microphone's own positions, the server does not mix an array's channels.
    pa_channel_map own = source.positions;
    own.channels = format.channels;
    stream_ = pa_stream_new(server.context(), source.name.c_str(), &format, array ? &own : nullptr);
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

  ~Recording() {
    pa_stream_set_read_callback(stream_, nullptr, nullptr);
    // A stream that the server has yet to confirm cannot be disconnected.
    while (pa_stream_get_state(stream_) == PA_STREAM_CREATING) {
      g_main_context_iteration(nullptr, TRUE);
    }
    pa_stream_disconnect(stream_);
    pa_stream_unref(stream_);
  }
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  bool good() const { return PA_STREAM_IS_GOOD(pa_stream_get_state(stream_)); }

 private:
  void read() {
    const void* data = nullptr;
    std::size_t size = 0;
    while (pa_stream_peek(stream_, &data, &size) == 0 && size > 0) {
      // No data is a hole.
      const std::vector<float> silence(data == nullptr ? size / sizeof(float) : 0);
      listener_({data != nullptr ? static_cast<const float*>(data) : silence.data(),
                 size / sizeof(float)});
      pa_stream_drop(stream_);
    }
  }

  pa_stream* stream_ = nullptr;
  Listener listener_;
};

class PulseAudioSource final : public VirtualSource {
 public:
  PulseAudioSource(SoundServer& server, const Devices& devices) : server_(server) {
    // Since we hold the instance's lock, the process that made this one was killed.
    if (const Source* stale = devices.ours()) {
      server.unload_module(stale->module);
    }
    const std::string path = runtime_file(".fifo");
    std::remove(path.c_str());
    const std::unique_ptr<gchar, FreeWith<g_free>> arguments(
        g_strdup_printf("source_name=%s file=\"%s\" format=float32ne rate=%d channels=1 "
                        "source_properties=\"device.description='%s'\"",
                        kSourceName, path.c_str(), kRate, kDescription));
    module_ = server.load_module("module-pipe-source", arguments.get());
    try {
      fifo_.emplace(path);
    } catch (const std::exception&) {
      server.unload_module(module_);
      throw;
    }
  }

  ~PulseAudioSource() override {
    close();
    server_.unload_module(module_);
  }

  void open(const Source& microphone, const Source* monitor, Canceller& canceller) override {
    if (monitor != nullptr) {
      far_.emplace(server_, *monitor, canceller.far_channels(), false,
                   [&canceller](std::span<const float> samples) { canceller.play(samples); });
    }
    near_.emplace(server_, microphone, canceller.near_channels(), canceller.near_channels() > 1,
                  [this, &canceller](std::span<const float> samples) {
                    cleaned_.resize(samples.size());
                    fifo_->write(std::as_bytes(canceller.clean(samples, cleaned_)));
                  });
  }

  void close() override {
    near_.reset();
    far_.reset();
    fifo_->clear();
  }

  bool records() const override { return near_ && near_->good() && (!far_ || far_->good()); }

 private:
  SoundServer& server_;
  std::uint32_t module_;
  std::optional<Fifo> fifo_;
  std::vector<float> cleaned_;
  std::optional<Recording> near_;
  std::optional<Recording> far_;
};

}  // namespace

std::unique_ptr<VirtualSource> make_pulseaudio_source(SoundServer& server, const Devices& devices) {
  return std::make_unique<PulseAudioSource>(server, devices);
}

}  // namespace mpfkf::microphone
