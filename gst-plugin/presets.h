#pragma once

#include <gst/gst.h>

namespace mpfkf::gst {

/// Adds the built-in presets to GStreamer's own handling of a user's saved ones.
///
/// They are compiled in because GStreamer looks for preset files only under its own prefix.
void init_preset_interface(gpointer interface, gpointer data);

}  // namespace mpfkf::gst
