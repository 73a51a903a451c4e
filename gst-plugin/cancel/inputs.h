#pragma once

#include <gst/gst.h>

#include <string>

namespace mpfkf::cancel {

/// These add what feeds the sink pads of `aec` to the bin that holds it, and throw if a file cannot
/// be read. An error from one of the elements can be traced to its file with file_of().

/// The first audio stream of a file, in any format that GStreamer decodes.
void add_recording(GstElement* aec, const char* pad, const std::string& path);

/// The reference and the microphone of a dump.
void add_dump(GstElement* aec, const std::string& path);

/// Null if it is no part of an input.
const char* file_of(GstObject* element);

}  // namespace mpfkf::cancel
