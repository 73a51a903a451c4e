#include "microphone/sound_server.h"

#include <algorithm>
#include <stdexcept>

namespace mpfkf::microphone {
namespace {

std::string or_empty(const char* text) {
  return text != nullptr ? text : "";
}

std::string numbered(const char* kind, std::uint32_t index) {
  return std::string(kind) + ' ' + std::to_string(index);
}

/// Gives a source, a sink or a stream its vertex, and returns that. A filter is a vertex too,
/// between what it takes and what it gives: on PipeWire a link group, and on PulseAudio a module.
template <class Info>
std::string add_vertex(Devices& devices, const char* kind, const Info& info, bool gives,
                       bool of_a_client) {
  const auto property = [&](const char* key) {
    return or_empty(pa_proplist_gets(info.proplist, key));
  };
  std::string vertex =
      devices.pipewire ? node_vertex(property("object.id")) : numbered(kind, info.index);
  const std::string group =
      property("node.group") == kNodeGroup ? kNodeGroup : property("node.link-group");
  const bool in_filter =
      devices.pipewire ? !group.empty() : !of_a_client && info.owner_module != PA_INVALID_INDEX;
  if (in_filter) {
    const std::string filter =
        devices.pipewire ? "group " + group : numbered("module", info.owner_module);
    gives ? devices.routing.connect(filter, vertex) : devices.routing.connect(vertex, filter);
  }
  return vertex;
}

void note_source(Devices& devices, const pa_source_info& info) {
  const bool monitor = info.monitor_of_sink != PA_INVALID_INDEX;
  // Both servers name a monitor after its sink.
  const std::string name = info.name;
  const std::string vertex = monitor && !devices.pipewire
                                 ? numbered("source", info.index)
                                 : add_vertex(devices, "source", info, !monitor, false);
  devices.sources.push_back({name, monitor ? name.substr(0, name.rfind(".monitor")) : "", vertex,
                             info.index, info.owner_module, info.channel_map});
  monitor ? devices.routing.mark_listening(vertex) : devices.routing.mark_idle(vertex);
  if (monitor && !devices.pipewire) {
    devices.routing.connect(numbered("sink", info.monitor_of_sink), vertex);
  }
}

void note_recording(Devices& devices, const pa_source_output_info& info) {
  const std::string vertex =
      add_vertex(devices, "recording", info, false, info.client != PA_INVALID_INDEX);
  if (!devices.pipewire) {
    devices.routing.connect(numbered("source", info.source), vertex);
  }
  if (info.corked != 0) {
    devices.routing.mark_idle(vertex);
  }
}

void note_playback(Devices& devices, const pa_sink_input_info& info) {
  const std::string vertex =
      add_vertex(devices, "playback", info, true, info.client != PA_INVALID_INDEX);
  if (!devices.pipewire) {
    devices.routing.connect(vertex, numbered("sink", info.sink));
  }
}

// A sound card's sink and source share a module too, and only a filter has a master.
void note_sink(Devices& devices, const pa_sink_info& info) {
  if (!devices.pipewire && pa_proplist_contains(info.proplist, PA_PROP_DEVICE_MASTER_DEVICE) == 1) {
    add_vertex(devices, "sink", info, false, false);
  }
}

template <auto kNote, class Info>
void each(pa_context* /*context*/, const Info* info, int /*end*/, void* devices) {
  if (info != nullptr) {
    kNote(*static_cast<Devices*>(devices), *info);
  }
}

}  // namespace

const Source* Devices::ours() const {
  const auto found = std::ranges::find(sources, kSourceName, &Source::name);
  return found != sources.end() ? &*found : nullptr;
}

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
      PA_SUBSCRIPTION_MASK_SERVER | PA_SUBSCRIPTION_MASK_SOURCE | PA_SUBSCRIPTION_MASK_SINK |
      PA_SUBSCRIPTION_MASK_SOURCE_OUTPUT | PA_SUBSCRIPTION_MASK_SINK_INPUT);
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
  if (!finish(pa_context_get_server_info(context(), note_server, &found)) ||
      !finish(pa_context_get_source_info_list(context(), each<note_source>, &found)) ||
      !finish(pa_context_get_sink_info_list(context(), each<note_sink>, &found)) ||
      !finish(pa_context_get_source_output_info_list(context(), each<note_recording>, &found)) ||
      !finish(pa_context_get_sink_input_info_list(context(), each<note_playback>, &found))) {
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

}  // namespace mpfkf::microphone
