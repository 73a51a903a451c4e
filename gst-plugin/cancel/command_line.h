#pragma once

#include <gst/gst.h>

#include <span>

namespace mpfkf::cancel {

/// Parses `entries` and GStreamer's own options, and registers the plugin that is linked in.
/// Returns the other arguments. Throws std::invalid_argument.
std::span<char*> parse_options(int argc, char** argv, const char* usage, const char* summary,
                               const GOptionEntry* entries);

/// Loads `preset`, unless that is null, and then sets each PROPERTY=VALUE, where a time may have a
/// unit. Throws std::invalid_argument, and says what there is to choose from.
void configure(GstElement* aec, const char* preset, std::span<char* const> settings);

}  // namespace mpfkf::cancel
