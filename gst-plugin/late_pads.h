#pragma once

#include <gst/gst.h>

namespace mpfkf::gst {

/// Whether the pipeline around `element` holds a decoder, a demuxer or the like that has yet to add
/// its source pads. One of them may then be linked to `element`.
bool awaits_a_pad(GstElement* element);

}  // namespace mpfkf::gst
