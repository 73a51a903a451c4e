// A two-way VoIP phone: Opus over RTP, with mpfkfaec between the microphone and the encoder.
//
//   phone --listen 5004 --peer other-host --peer-port 5004
//
// It prints the canceller's figures once a second. Ctrl-C hangs up.

#include <glib-unix.h>
#include <gst/gst.h>

#include <array>
#include <csignal>
#include <cstdlib>

namespace {

// async=false lets the pipeline start while the other party is silent, and sync=false keeps the
// loudspeaker's latency out of what is sent.
constexpr const char* kPipeline = R"(
    udpsrc name=receiver caps="application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000"
      ! rtpjitterbuffer latency=80 do-lost=true ! rtpopusdepay ! opusdec plc=true
      ! audio/x-raw,rate=48000,channels=1 ! tee name=far
    far. ! queue ! pulsesink async=false slave-method=none
    far. ! queue ! aec.far_sink
    pulsesrc ! audio/x-raw,rate=48000,channels=1 ! aec.near_sink
    mpfkfaec name=aec post-messages=true
      ! opusenc audio-type=voice ! rtpopuspay ! udpsink name=sender sync=false async=false)";

struct Phone {
  GstElement* pipeline;
  GMainLoop* loop;
  int status = EXIT_SUCCESS;
};

void print_figures(const GstStructure* stats) {
  double reduction_db = 0.0;
  double drift_ppm = 0.0;
  gint64 delay_ns = 0;
  gboolean converged = FALSE;
  gst_structure_get(stats, "reduction", G_TYPE_DOUBLE, &reduction_db, "drift", G_TYPE_DOUBLE,
                    &drift_ppm, "delay", G_TYPE_INT64, &delay_ns, "converged", G_TYPE_BOOLEAN,
                    &converged, nullptr);
  g_print("echo removed %5.1f dB, delay %6.1f ms, drift %4.0f ppm, %s\n", reduction_db,
          delay_ns * 1e-6, drift_ppm, converged ? "converged" : "learning");
}

gboolean on_message(GstBus* /*bus*/, GstMessage* message, gpointer data) {
  auto& phone = *static_cast<Phone*>(data);
  g_autoptr(GError) problem = nullptr;
  switch (GST_MESSAGE_TYPE(message)) {
    case GST_MESSAGE_ELEMENT:
      if (gst_message_has_name(message, "mpfkfaec")) {
        print_figures(gst_message_get_structure(message));
      }
      break;
    case GST_MESSAGE_LATENCY:
      gst_bin_recalculate_latency(GST_BIN(phone.pipeline));
      break;
    case GST_MESSAGE_WARNING:
      gst_message_parse_warning(message, &problem, nullptr);
      g_printerr("warning from %s: %s\n", GST_MESSAGE_SRC_NAME(message), problem->message);
      break;
    case GST_MESSAGE_ERROR:
      gst_message_parse_error(message, &problem, nullptr);
      g_printerr("error from %s: %s\n", GST_MESSAGE_SRC_NAME(message), problem->message);
      phone.status = EXIT_FAILURE;
      g_main_loop_quit(phone.loop);
      break;
    default:
      break;
  }
  return G_SOURCE_CONTINUE;
}

gboolean hang_up(gpointer loop) {
  g_main_loop_quit(static_cast<GMainLoop*>(loop));
  return G_SOURCE_REMOVE;
}

int call(GstElement* pipeline) {
  g_autoptr(GMainLoop) loop = g_main_loop_new(nullptr, FALSE);
  g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
  Phone phone{pipeline, loop};
  gst_bus_add_watch(bus, on_message, &phone);
  g_unix_signal_add(SIGINT, hang_up, loop);

  // A failure comes as an error on the bus.
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  g_main_loop_run(loop);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_bus_remove_watch(bus);
  return phone.status;
}

int fail(const char* reason) {
  g_printerr("phone: %s\n", reason);
  return EXIT_FAILURE;
}

bool is_port(int number) {
  return number > 0 && number <= 65535;
}

}  // namespace

int main(int argc, char** argv) {
  int port = 5004;
  int peer_port = 5004;
  g_autofree gchar* peer = nullptr;
  g_autofree gchar* preset = nullptr;
  const std::array<GOptionEntry, 5> entries{{
      {"listen", 0, 0, G_OPTION_ARG_INT, &port, "The port to receive on (5004)", "PORT"},
      {"peer", 0, 0, G_OPTION_ARG_STRING, &peer, "The other party", "HOST"},
      {"peer-port", 0, 0, G_OPTION_ARG_INT, &peer_port, "The other party's port (5004)", "PORT"},
      {"preset", 0, 0, G_OPTION_ARG_STRING, &preset, "A preset, such as laptop-call", "NAME"},
      {},
  }};
  g_autoptr(GOptionContext) options = g_option_context_new("- a phone with an echo canceller");
  g_option_context_add_main_entries(options, entries.data(), nullptr);
  g_option_context_add_group(options, gst_init_get_option_group());
  g_autoptr(GError) error = nullptr;
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    return fail(error->message);
  }
  if (peer == nullptr) {
    return fail("--peer HOST is required");
  }
  if (!is_port(port) || !is_port(peer_port)) {
    return fail("--listen and --peer-port must be from 1 to 65535");
  }

  g_autoptr(GstElement) pipeline =
      gst_parse_launch_full(kPipeline, nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (pipeline == nullptr) {
    return fail(error->message);
  }
  gst_child_proxy_set(GST_CHILD_PROXY(pipeline), "receiver::port", port, "sender::host", peer,
                      "sender::port", peer_port, nullptr);
  g_autoptr(GstElement) aec = gst_bin_get_by_name(GST_BIN(pipeline), "aec");
  if (preset != nullptr && !gst_preset_load_preset(GST_PRESET(aec), preset)) {
    return fail("there is no such preset; gst-inspect-1.0 mpfkfaec lists them");
  }
  return call(pipeline);
}
