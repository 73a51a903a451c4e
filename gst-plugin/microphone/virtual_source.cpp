#include "microphone/virtual_source.h"

#include <pipewire/pipewire.h>
#include <spa/param/audio/format-utils.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <stdexcept>
#include <system_error>

namespace mpfkf::microphone {
namespace {

constexpr const char* kDescription = "Microphone without echo";

std::string runtime_file(const char* suffix) {
  g_mkdir_with_parents(g_get_user_runtime_dir(), S_IRWXU);
  return std::string(g_get_user_runtime_dir()) + "/mpfkf-microphone" + suffix;
}

/// The kernel takes it from a process that is killed.
class InstanceLock {
 public:
  InstanceLock() : file_(std::fopen(path_.c_str(), "we")) {
    if (!file_) {
      throw std::system_error(errno, std::generic_category(), "cannot write " + path_);
    }
    if (flock(fileno(file_.get()), LOCK_EX | LOCK_NB) != 0) {
      throw std::runtime_error("it is already running");
    }
  }
  ~InstanceLock() { std::remove(path_.c_str()); }

 private:
  std::string path_ = runtime_file(".lock");
  std::unique_ptr<std::FILE, gst::FreeWith<std::fclose>> file_;
};

class PulseAudioSource final : public VirtualSource {
 public:
  PulseAudioSource(SoundServer& server, const Devices& devices) : server_(server) {
    // Since we hold the lock, the process that made this one was killed.
    for (const Source& source : devices.sources) {
      if (source.name == kSourceName) {
        server.unload_module(source.module);
      }
    }
    const std::string path = runtime_file(".fifo");
    std::remove(path.c_str());
    const gst::StringPtr arguments(
        g_strdup_printf("source_name=%s file=\"%s\" format=float32ne rate=%d channels=1 "
                        "source_properties=\"device.description='%s'\"",
                        kSourceName, path.c_str(), kRate, kDescription));
    module_ = server.load_module("module-pipe-source", arguments.get());
    try {
      fifo_ = std::make_unique<Fifo>(path);
    } catch (const std::exception&) {
      server.unload_module(module_);
      throw;
    }
  }
  ~PulseAudioSource() override { server_.unload_module(module_); }

  Fifo& fifo() override { return *fifo_; }

 private:
  InstanceLock lock_;
  SoundServer& server_;
  std::uint32_t module_;
  std::unique_ptr<Fifo> fifo_;
};

/// A node of our own reads the pipe, one period at a time and on the microphone's clock.
class PipeWireSource final : public VirtualSource {
 public:
  PipeWireSource() {
    pw_init(nullptr, nullptr);
    loop_.reset(pw_thread_loop_new("mpfkf-source", nullptr));
    events_.version = PW_VERSION_STREAM_EVENTS;
    events_.process = [](void* self) { static_cast<PipeWireSource*>(self)->process(); };
    events_.state_changed = [](void* self, pw_stream_state, pw_stream_state, const char*) {
      static_cast<PipeWireSource*>(self)->fifo_.clear();
    };
    if (loop_) {
      stream_.reset(pw_stream_new_simple(
          pw_thread_loop_get_loop(loop_.get()), kSourceName,
          pw_properties_new(PW_KEY_MEDIA_CLASS, "Audio/Source", PW_KEY_NODE_NAME, kSourceName,
                            PW_KEY_NODE_DESCRIPTION, kDescription, PW_KEY_NODE_GROUP, kNodeGroup,
                            PW_KEY_NODE_VIRTUAL, "true", nullptr),
          &events_, this));
    }
    spa_audio_info_raw format{};
    format.format = SPA_AUDIO_FORMAT_F32;
    format.rate = kRate;
    format.channels = 1;
    format.position[0] = SPA_AUDIO_CHANNEL_MONO;
    std::array<std::uint8_t, 1024> storage{};
    spa_pod_builder builder{};
    spa_pod_builder_init(&builder, storage.data(), storage.size());
    const spa_pod* offer = spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &format);
    const auto flags =
        static_cast<pw_stream_flags>(PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS);
    if (!stream_ ||
        pw_stream_connect(stream_.get(), PW_DIRECTION_OUTPUT, PW_ID_ANY, flags, &offer, 1) < 0 ||
        pw_thread_loop_start(loop_.get()) < 0) {
      throw std::runtime_error("PipeWire answers as PulseAudio, but not on its own socket");
    }
  }
  ~PipeWireSource() override {
    pw_thread_loop_lock(loop_.get());
    pw_stream_disconnect(stream_.get());
    pw_thread_loop_unlock(loop_.get());
    pw_thread_loop_stop(loop_.get());
  }

  Fifo& fifo() override { return fifo_; }

 private:
  void process() {
    pw_buffer* buffer = pw_stream_dequeue_buffer(stream_.get());
    if (buffer == nullptr) {
      return;
    }
    const spa_data& data = buffer->buffer->datas[0];
    const std::span audio(static_cast<std::byte*>(data.data),
                          std::min<std::size_t>(buffer->requested * sizeof(float), data.maxsize));
    if (!fifo_.read(audio)) {
      std::ranges::fill(audio, std::byte{});
    }
    *data.chunk = {0, static_cast<std::uint32_t>(audio.size()), sizeof(float), 0};
    pw_stream_queue_buffer(stream_.get(), buffer);
  }

  InstanceLock lock_;
  Fifo fifo_{runtime_file(".fifo")};
  pw_stream_events events_{};
  std::unique_ptr<pw_thread_loop, gst::FreeWith<pw_thread_loop_destroy>> loop_;
  std::unique_ptr<pw_stream, gst::FreeWith<pw_stream_destroy>> stream_;
};

}  // namespace

std::unique_ptr<VirtualSource> make_virtual_source(SoundServer& server, const Devices& devices) {
  if (devices.pipewire) {
    return std::make_unique<PipeWireSource>();
  }
  return std::make_unique<PulseAudioSource>(server, devices);
}

}  // namespace mpfkf::microphone
