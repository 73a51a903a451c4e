// mpfkf-microphone: the desktop's microphone without the echo of its loudspeaker, as a source that
// any program can record.

#include <glib-unix.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <stdexcept>

#include "microphone/pipeline.h"
#include "microphone/virtual_source.h"

extern "C" {
GST_PLUGIN_STATIC_DECLARE(mpfkf);
}

namespace mpfkf::microphone {
namespace {

/// Further loudspeakers cost time, and seldom play anything of their own in a call.
constexpr int kMaxFarChannels = 2;

/// Decides which devices to record. An empty name stands for the server's default.
class Choice {
 public:
  Choice(std::string source, std::string sink)
      : source_(std::move(source)), sink_(std::move(sink)) {}

  const Source* monitor(const Devices& devices) const {
    const std::string& sink = sink_.empty() ? devices.default_sink : sink_;
    return find(devices,
                [&](const Source& each) { return !sink.empty() && each.monitor_of == sink; });
  }

  /// While the default is our own source, it is the last default before that, or else any.
  const Source* microphone(const Devices& devices) {
    const auto usable = [&, far = monitor(devices)](const Source& each) {
      return each.name != kSourceName && &each != far;
    };
    const auto named = [&](const std::string& name) {
      return find(devices, [&](const Source& each) { return each.name == name && usable(each); });
    };
    if (!source_.empty()) {
      return named(source_);
    }
    last_default_ =
        named(devices.default_source) != nullptr ? devices.default_source : last_default_;
    const Source* last = named(last_default_);
    return last != nullptr ? last : find(devices, [&](const Source& each) {
      return each.monitor_of.empty() && usable(each);
    });
  }

  /// Throws, and lists what there is, if either is missing.
  void require(const Devices& devices) {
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
    throw std::runtime_error(std::string("there is no ") +
                             (has_sink ? "microphone" : "loudspeaker") +
                             (wanted.empty() ? "" : " '" + wanted + "'") + names);
  }

 private:
  template <class Test>
  static const Source* find(const Devices& devices, const Test& test) {
    const auto found = std::find_if(devices.sources.begin(), devices.sources.end(), test);
    return found != devices.sources.end() ? &*found : nullptr;
  }

  std::string source_;
  std::string sink_;
  std::string last_default_;
};

/// On a terminal, the figures stand on the last line, and each print takes their place.
void print(const std::string& text) {
  g_print("%s%s", isatty(STDOUT_FILENO) ? "\r\033[K" : "", text.c_str());
}

/// One of the pipeline's two inputs.
struct Input {
  /// Records `source` from now on, or nothing if that is null.
  void follow(const Source* source, const Pipeline& pipeline) {
    if (source != nullptr ? recording && recording->records(*source) : !recording) {
      return;
    }
    recording.reset();
    if (source == nullptr) {
      print(std::string(label) + ": gone. Waiting for it.\n");
      return;
    }
    const int channels = std::min(source->channels, max_channels);
    recording.emplace(*source, channels,
                      [&](const Recorded& recorded) { pipeline.push(appsrc, recorded); });
    print(std::string(label) + ": " + (max_channels > 1 ? source->monitor_of : source->name) +
          "\n");
  }

  const char* label;
  const char* appsrc;
  int max_channels;
  std::optional<Recording> recording{};
};

gboolean raise_flag(gpointer flag) {
  *static_cast<bool*>(flag) = true;
  return G_SOURCE_CONTINUE;
}

void serve(const Pipeline& pipeline, Choice choice) {
  // Static, since the main context outlives this call.
  static bool interrupted = false;
  static bool second_passed = false;
  SoundServer server;
  Devices devices = server.devices();
  choice.require(devices);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    g_unix_signal_add(signal, raise_flag, &interrupted);
  }
  std::signal(SIGPIPE, SIG_IGN);
  g_timeout_add(1000, raise_flag, &second_passed);

  const auto source = make_virtual_source(server, devices);
  const auto stop = [](const Pipeline* running) { running->stop(); };
  const std::unique_ptr<const Pipeline, decltype(stop)> running(&pipeline, stop);
  pipeline.start(source->fifo());
  Input near{"Microphone", "near", 1};
  Input far{"Loudspeaker", "far", kMaxFarChannels};
  bool announced = false;
  while (!interrupted) {
    // Once a second too, since a recording can end with no change to the devices.
    const bool tick = std::exchange(second_passed, false);
    if (!server.devices_changed() && !tick) {
      g_main_context_iteration(nullptr, TRUE);
      continue;
    }
    devices = server.devices();
    far.follow(choice.monitor(devices), pipeline);
    near.follow(choice.microphone(devices), pipeline);
    const bool listed = std::ranges::count(devices.sources, kSourceName, &Source::name) > 0;
    if (listed && !std::exchange(announced, true)) {
      print(std::string("Choose \"Microphone without echo\" (") + kSourceName +
            ") in your program.\n");
    } else if (!listed && announced) {
      throw std::runtime_error(std::string("the sound server has removed ") + kSourceName);
    }
    pipeline.answer_bus();
    if (tick && isatty(STDOUT_FILENO)) {
      print(pipeline.figures());
    }
  }
}

void run(int argc, char** argv) {
  g_autofree gchar* source = nullptr;
  g_autofree gchar* sink = nullptr;
  g_autofree gchar* preset = nullptr;
  const std::array<GOptionEntry, 4> entries{{
      {"source", 0, 0, G_OPTION_ARG_STRING, &source, "The microphone, in place of the default",
       "NAME"},
      {"sink", 0, 0, G_OPTION_ARG_STRING, &sink, "The loudspeaker, in place of the default",
       "NAME"},
      {"preset", 0, 0, G_OPTION_ARG_STRING, &preset, "A preset, such as laptop-call", "NAME"},
      {},
  }};
  g_autoptr(GOptionContext) options = g_option_context_new("[PROPERTY=VALUE...]");
  g_option_context_set_summary(
      options,
      "Makes the source mpfkf_microphone: the microphone without the loudspeaker's echo.\n"
      "'pactl list short sources' and 'pactl list short sinks' name the devices, and\n"
      "'gst-inspect-1.0 mpfkfaec' the properties, such as suppression=high.");
  g_option_context_add_main_entries(options, entries.data(), nullptr);
  g_option_context_add_group(options, gst_init_get_option_group());
  g_autoptr(GError) error = nullptr;
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    throw std::invalid_argument(error->message);
  }
  GST_PLUGIN_STATIC_REGISTER(mpfkf);

  const Pipeline pipeline;
  if (preset != nullptr) {
    pipeline.load_preset(preset);
  }
  for (const char* setting : std::span(argv, argc).subspan(1)) {
    pipeline.set(setting);
  }
  serve(pipeline, {source != nullptr ? source : "", sink != nullptr ? sink : ""});
}

}  // namespace
}  // namespace mpfkf::microphone

int main(int argc, char** argv) {
  std::setlocale(LC_CTYPE, "");
  try {
    mpfkf::microphone::run(argc, argv);
    mpfkf::microphone::print("");
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    mpfkf::microphone::print("");
    g_printerr("mpfkf-microphone: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
