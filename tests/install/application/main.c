// An application with the plugin linked in. It runs the launch line in its arguments.

#include <gst/gst.h>

GST_PLUGIN_STATIC_DECLARE(mpfkf);

static gboolean play(GstElement* pipeline, GError** error) {
  g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  g_autoptr(GstMessage) message =
      gst_bus_timed_pop_filtered(bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error(message, error, NULL);
    return FALSE;
  }
  return TRUE;
}

int main(int argc, char** argv) {
  gst_init(&argc, &argv);
  GST_PLUGIN_STATIC_REGISTER(mpfkf);

  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) pipeline =
      gst_parse_launchv_full((const gchar**)argv + 1, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (pipeline == NULL || !play(pipeline, &error)) {
    g_printerr("%s\n", error->message);
    return 1;
  }
  return 0;
}
