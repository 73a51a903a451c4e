#pragma once

#include <pulse/glib-mainloop.h>
#include <pulse/pulseaudio.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "interface/free_with.h"
#include "microphone/routing.h"

namespace mpfkf::microphone {

inline constexpr const char* kSourceName = "mpfkf_microphone";
/// All our nodes on PipeWire. They are one filter, though not all are in the link group.
inline constexpr const char* kNodeGroup = "mpfkf-microphone";

/// A PipeWire node in a Routing.
inline std::string node_vertex(const std::string& id) {
  return "node " + id;
}

struct Source {
  std::string name;
  std::string monitor_of;  ///< A sink's name, or empty.
  std::string vertex;
  std::uint32_t index = PA_INVALID_INDEX;
  std::uint32_t module = PA_INVALID_INDEX;
  pa_channel_map positions{};
};

struct Devices {
  /// Null while the server does not list it.
  const Source* ours() const;

  std::string default_source;
  std::string default_sink;
  std::vector<Source> sources;
  Routing routing;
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
  void note_change() { changed_ = true; }

  std::uint32_t load_module(const char* name, const std::string& arguments);
  void unload_module(std::uint32_t module) noexcept;

  pa_context* context() const { return context_.get(); }

 private:
  bool finish(pa_operation* operation) const;
  [[noreturn]] void fail(const std::string& what) const;
  static void close(pa_context* context);

  std::unique_ptr<pa_glib_mainloop, FreeWith<pa_glib_mainloop_free>> loop_;
  std::unique_ptr<pa_context, FreeWith<close>> context_;
  bool changed_ = false;
};

}  // namespace mpfkf::microphone
