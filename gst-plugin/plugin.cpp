#include <gst/gst.h>

#include "gstmpfkfaec.h"

namespace {

gboolean plugin_init(GstPlugin* plugin) {
  return GST_ELEMENT_REGISTER(mpfkfaec, plugin);
}

}  // namespace

// The licence is FFTW's.
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mpfkf,
                  "Acoustic echo cancellation with a frequency-domain Kalman filter", plugin_init,
                  VERSION, "GPL", PACKAGE, "Unknown package origin")
