#pragma once

#include <pulse/glib-mainloop.h>
#include <pulse/pulseaudio.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "handles.h"

namespace mpfkf::microphone {

/// PipeWire runs the nodes of one group off one clock.
inline constexpr const char* kNodeGroup = "mpfkf-microphone";

struct Source {
  std::string name;
  std::string monitor_of;  ///< A sink's name, or empty.
  std::uint32_t index = PA_INVALID_INDEX;
  std::uint32_t module = PA_INVALID_INDEX;
  int channels = 1;
};

struct Devices {
  std::string default_source;
  std::string default_sink;
  std::vector<Source> sources;
  bool pipewire = false;
};

/// A connection to PulseAudio, or to PipeWire through the same protocol, on GLib's main context.
/// A request runs that context until it is answered, and throws if the server is gone.
class SoundServer {
 public:
  SoundServer();

  Devices devices();

  /// Whether they may have changed since the last call.
  bool devices_changed() { return std::exchange(changed_, false); }

  std::uint32_t load_module(const char* name, const std::string& arguments);
  void unload_module(std::uint32_t module) noexcept;

  pa_context* context() const { return context_.get(); }

 private:
  bool finish(pa_operation* operation) const;
  [[noreturn]] void fail(const std::string& what) const;
  static void close(pa_context* context);

  std::unique_ptr<pa_glib_mainloop, gst::FreeWith<pa_glib_mainloop_free>> loop_;
  std::unique_ptr<pa_context, gst::FreeWith<close>> context_;
  bool changed_ = false;
};

struct Recorded {
  std::span<const std::byte> audio;
  int channels;
  gint64 age_us;  ///< Of its first frame.
  bool first;     ///< It follows on from nothing.
};

/// Records one source, and is never moved to another. pulsesrc follows the default source, even
/// with a device given, and would record our own output once the user has chosen that.
class Recording {
 public:
  using Listener = std::function<void(const Recorded&)>;

  Recording(const Source& source, int channels, Listener listener);
  ~Recording();
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  bool records(const Source& source) const;

 private:
  void read();
  std::optional<gint64> age_us(std::size_t frames);

  /// Its own, since pipewire-pulse can starve the second recording on one connection for seconds.
  SoundServer server_;
  pa_stream* stream_ = nullptr;
  std::uint32_t source_;
  Listener listener_;
  int channels_;
  bool first_ = true;

  // When frame 0 was recorded, by the promptest arrival in the last window and in the present one.
  gint64 frames_ = 0;
  gint64 window_end_us_ = 0;
  std::optional<gint64> last_origin_us_;
  gint64 origin_us_ = G_MAXINT64;
};

}  // namespace mpfkf::microphone
