#include "microphone/choice.h"

#include <algorithm>
#include <stdexcept>

namespace mpfkf::microphone {
namespace {

template <class Test>
const Source* find(const Devices& devices, const Test& test) {
  const auto found = std::find_if(devices.sources.begin(), devices.sources.end(), test);
  return found != devices.sources.end() ? &*found : nullptr;
}

}  // namespace

const Source* Choice::monitor(const Devices& devices) const {
  const std::string& sink = sink_.empty() ? devices.default_sink : sink_;
  return find(devices,
              [&](const Source& each) { return !sink.empty() && each.monitor_of == sink; });
}

const Source* Choice::microphone(const Devices& devices) {
  const Source* far = monitor(devices);
  const Source* ours = devices.ours();
  // What comes back through the loudspeaker is echo, and is cancelled.
  const Routing::Vertices fed =
      ours != nullptr ? devices.routing.fed_by(ours->vertex, far != nullptr ? far->vertex : "")
                      : Routing::Vertices();
  const auto usable = [&](const Source& each) {
    return !fed.contains(each.vertex) && &each != far;
  };
  const auto named = [&](const std::string& name) {
    return find(devices, [&](const Source& each) { return each.name == name && usable(each); });
  };
  if (!source_.empty()) {
    return named(source_);
  }
  last_default_ = named(devices.default_source) != nullptr ? devices.default_source : last_default_;
  const Source* last = named(last_default_);
  return last != nullptr ? last : find(devices, [&](const Source& each) {
    return each.monitor_of.empty() && usable(each);
  });
}

void Choice::require(const Devices& devices) {
  const bool has_sink = monitor(devices) != nullptr;
  if (has_sink && microphone(devices) != nullptr) {
    return;
  }
  std::string names;
  for (const Source& each : devices.sources) {
    const std::string& name = has_sink ? each.name : each.monitor_of;
    if (!name.empty() && name != kSourceName && &each != monitor(devices)) {
      names += (names.empty() ? ". There are: " : ", ") + name;
    }
  }
  const std::string& wanted = has_sink ? source_ : sink_;
  throw std::runtime_error(std::string("there is no ") + (has_sink ? "microphone" : "loudspeaker") +
                           (wanted.empty() ? "" : " '" + wanted + "'") + names);
}

}  // namespace mpfkf::microphone
