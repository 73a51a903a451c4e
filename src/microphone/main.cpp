// mpfkf-microphone: the desktop's microphone without the echo of its loudspeaker, as a source that
// any program can record.

#include <glib-unix.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <utility>

#include "microphone/arguments.h"
#include "microphone/choice.h"
#include "microphone/runtime_files.h"
#include "microphone/virtual_source.h"

namespace mpfkf::microphone {
namespace {

/// On a terminal, the figures stand on the last line, and each print takes their place.
void print(const std::string& text) {
  g_print("%s%s", isatty(STDOUT_FILENO) ? "\r\033[K" : "", text.c_str());
}

/// Says which device is chosen for one end, when that changes.
struct End {
  bool follow(const Source* source) {
    const std::uint32_t now = source != nullptr ? source->index : PA_INVALID_INDEX;
    if (std::exchange(index, now) == now) {
      return false;
    }
    const std::string name = source != nullptr ? source->*shown : "gone. Waiting for it.";
    print(std::string(label) + ": " + name + "\n");
    return true;
  }

  const char* label;
  std::string Source::*shown;
  std::uint32_t index = PA_INVALID_INDEX;
};

/// Keeps the chosen devices open while someone listens to our source, and at no other time.
class Service {
 public:
  Service(const std::string& settings, Choice choice)
      : canceller_(settings), choice_(std::move(choice)) {
    const Devices devices = server_.devices();
    choice_.require(devices);
    lock_.emplace();
    source_ =
        devices.pipewire ? make_pipewire_source(server_) : make_pulseaudio_source(server_, devices);
  }

  bool devices_changed() { return server_.devices_changed(); }

  void update() {
    Devices devices = server_.devices();
    source_->add_links(devices.routing);
    const Source* monitor = choice_.monitor(devices);
    const Source* microphone = choice_.microphone(devices);
    const bool other_monitor = far_.follow(monitor);
    const bool other_microphone = near_.follow(microphone);
    const Source* ours = devices.ours();
    if (ours != nullptr && !std::exchange(announced_, true)) {
      print(std::string("Choose \"") + kDescription + "\" (" + kSourceName +
            ") in your program.\n");
    } else if (ours == nullptr && announced_) {
      throw std::runtime_error(std::string("the sound server has removed ") + kSourceName);
    }

    const bool wanted =
        ours != nullptr && microphone != nullptr && devices.routing.anyone_listens_to(ours->vertex);
    if (open_ && (!wanted || other_monitor || other_microphone || !source_->records())) {
      source_->close();
      canceller_.drain();
      open_ = false;
    }
    if (wanted && !std::exchange(open_, true)) {
      canceller_.set_channels(microphone->positions.channels, monitor != nullptr
                                                                  ? monitor->positions.channels
                                                                  : canceller_.far_channels());
      source_->open(*microphone, monitor, canceller_);
    }
  }

  void report() {
    if (const char* warning = canceller_.take_warning()) {
      print("");
      g_printerr("mpfkf-microphone: %s\n", warning);
    }
    if (isatty(STDOUT_FILENO)) {
      print(open_ ? canceller_.figures() : "idle: nobody records");
    }
  }

 private:
  Canceller canceller_;
  Choice choice_;
  SoundServer server_;
  std::optional<InstanceLock> lock_;
  std::unique_ptr<VirtualSource> source_;
  End far_{"Loudspeaker", &Source::monitor_of};
  End near_{"Microphone", &Source::name};
  bool announced_ = false;
  bool open_ = false;
};

gboolean raise_flag(gpointer flag) {
  *static_cast<bool*>(flag) = true;
  return G_SOURCE_CONTINUE;
}

void serve(const std::string& settings, const Choice& choice) {
  // Static, since the main context outlives this call.
  static bool interrupted = false;
  static bool second_passed = true;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    g_unix_signal_add(signal, raise_flag, &interrupted);
  }
  std::signal(SIGPIPE, SIG_IGN);
  g_timeout_add(1000, raise_flag, &second_passed);
  Service service(settings, choice);
  while (!interrupted) {
    // Once a second too, since a recording can end with no change to the devices.
    const bool tick = std::exchange(second_passed, false);
    if (service.devices_changed() || tick) {
      service.update();
    } else {
      g_main_context_iteration(nullptr, TRUE);
    }
    if (tick) {
      service.report();
    }
  }
}

void run(const Arguments& arguments) {
  if (arguments.version) {
    g_print("mpfkf-microphone %s\n", mpfkf_version());
    return;
  }
  serve(arguments.settings, {arguments.source, arguments.sink});
}

}  // namespace
}  // namespace mpfkf::microphone

int main(int argc, char** argv) {
  try {
    mpfkf::microphone::run(mpfkf::microphone::read_arguments(argc, argv));
    mpfkf::microphone::print("");
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    mpfkf::microphone::print("");
    g_printerr("mpfkf-microphone: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
