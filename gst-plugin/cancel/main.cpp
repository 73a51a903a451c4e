// mpfkf-cancel: removes the echo from a recording, or runs a dump again.

#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "cancel/inputs.h"
#include "cancel/output_file.h"
#include "cancel/summary.h"
#include "command_line.h"
#include "handles.h"

namespace mpfkf::cancel {
namespace {

volatile std::sig_atomic_t interrupted = 0;

/// On a terminal it stands on one line, which is cleared at the end. A log gets a line now and
/// then.
class Progress {
 public:
  ~Progress() { g_printerr("%s", terminal_ && shown_ >= 0 ? "\r\033[K" : ""); }

  void show(GstElement* aec, const GstStructure* fields) {
    const gst::ObjectPtr<GstPad> microphone(gst_element_get_static_pad(aec, "near_sink"));
    GstClockTime done = 0;
    gint64 whole = 0;
    if (g_get_monotonic_time() < due_us_ ||
        !gst_structure_get_clock_time(fields, "running-time", &done) ||
        !gst_pad_peer_query_duration(microphone.get(), GST_FORMAT_TIME, &whole) || whole <= 0) {
      return;
    }
    const auto percent = static_cast<int>(std::min<guint64>(100, 100 * done / whole));
    if (shown_ < 0 || percent >= shown_ + (terminal_ ? 1 : 10)) {
      g_printerr(terminal_ ? "\r%d%%" : "%d%%\n", shown_ = percent);
    }
  }

 private:
  bool terminal_ = isatty(STDERR_FILENO) != 0;
  gint64 due_us_ = g_get_monotonic_time() + G_USEC_PER_SEC;
  int shown_ = -1;
};

std::string text_of(GstMessage* message) {
  g_autoptr(GError) problem = nullptr;
  (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR
       ? gst_message_parse_error
       : gst_message_parse_warning)(message, &problem, nullptr);
  const char* file = file_of(GST_MESSAGE_SRC(message));
  return (file != nullptr ? std::string(file) + ": " : "") + problem->message;
}

Summary play(GstElement* pipeline, GstElement* aec) {
  const auto stop = [](GstElement* running) { gst_element_set_state(running, GST_STATE_NULL); };
  const std::unique_ptr<GstElement, decltype(stop)> running(pipeline, stop);
  const gst::ObjectPtr<GstBus> bus(gst_element_get_bus(pipeline));
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  Summary summary;
  Progress progress;
  while (interrupted == 0) {
    const gst::MessagePtr message(gst_bus_timed_pop(bus.get(), 100 * GST_MSECOND));
    const GstMessageType type = message ? GST_MESSAGE_TYPE(message.get()) : GST_MESSAGE_UNKNOWN;
    if (type == GST_MESSAGE_EOS) {
      return summary;
    }
    if (type == GST_MESSAGE_ERROR) {
      throw std::runtime_error(text_of(message.get()));
    }
    if (type == GST_MESSAGE_WARNING) {
      summary.warn(text_of(message.get()));
    } else if (type == GST_MESSAGE_ELEMENT && GST_MESSAGE_SRC(message.get()) == GST_OBJECT(aec)) {
      summary.take(gst_message_get_structure(message.get()));
      progress.show(aec, gst_message_get_structure(message.get()));
    }
  }
  throw std::runtime_error("interrupted. Nothing was written");
}

void cancel(std::span<char* const> inputs, const char* out, const char* preset,
            std::span<char* const> settings) {
  require_other_than(out, inputs);
  OutputFile output(out);
  g_autoptr(GError) error = nullptr;
  const std::string line = std::string("mpfkfaec name=aec ! audioconvert dithering=none ! ") +
                           output.encoder() + " ! filesink name=out";
  GstElement* parsed =
      gst_parse_launch_full(line.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (parsed == nullptr) {
    throw std::runtime_error(std::string(error->message) +
                             ": install GStreamer's base and good plugins");
  }
  const gst::ObjectPtr<GstElement> pipeline(GST_ELEMENT(gst_object_ref_sink(parsed)));
  const gst::ObjectPtr<GstElement> aec(gst_bin_get_by_name(GST_BIN(parsed), "aec"));
  const gst::ObjectPtr<GstElement> sink(gst_bin_get_by_name(GST_BIN(parsed), "out"));
  g_object_set(sink.get(), "location", output.unfinished().c_str(), nullptr);
  gst::configure(aec.get(), preset, settings);
  g_object_set(aec.get(), "post-messages", TRUE, "interval", guint64{GST_SECOND / 4}, nullptr);
  g_autofree gchar* dump = nullptr;
  g_object_get(aec.get(), "dump-location", &dump, nullptr);
  require_other_than(dump != nullptr ? dump : "", inputs);

  if (inputs.size() == 1) {
    add_dump(aec.get(), inputs[0]);
  } else {
    add_recording(aec.get(), "far_sink", inputs[0]);
    add_recording(aec.get(), "near_sink", inputs[1]);
  }
  const Summary summary = play(parsed, aec.get());
  output.finish();
  summary.print();
}

void run(int argc, char** argv) {
  g_autofree gchar* preset = nullptr;
  gboolean replay = FALSE;
  const std::array<GOptionEntry, 3> entries{{
      {"preset", 0, 0, G_OPTION_ARG_STRING, &preset, "A preset, such as voice-call", "NAME"},
      {"replay", 0, 0, G_OPTION_ARG_NONE, &replay,
       "Take one file that dump-location wrote, in place of FAR and MIC", nullptr},
      {},
  }};
  const std::span<char*> arguments = gst::parse_options(
      argc, argv, "FAR MIC OUT [PROPERTY=VALUE...]",
      "Removes the echo of FAR, which a loudspeaker played, from the recording MIC.\n"
      "Both may be in any format that GStreamer decodes. OUT is a .wav, .flac or .ogg file.\n"
      "'gst-inspect-1.0 mpfkfaec' lists the properties, such as noise-suppression=true.",
      entries.data());
  const std::size_t inputs = replay != FALSE ? 1 : 2;
  if (arguments.size() <= inputs) {
    throw std::invalid_argument(replay != FALSE ? "--replay takes two files, DUMP OUT. See --help"
                                                : "it takes three files, FAR MIC OUT. See --help");
  }
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    std::signal(signal, [](int) { interrupted = 1; });
  }
  // A limit on the size of files then fails the write, and we clean up.
  std::signal(SIGXFSZ, SIG_IGN);
  cancel(arguments.first(inputs), arguments[inputs], preset, arguments.subspan(inputs + 1));
}

}  // namespace
}  // namespace mpfkf::cancel

int main(int argc, char** argv) {
  try {
    mpfkf::cancel::run(argc, argv);
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    g_printerr("mpfkf-cancel: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
