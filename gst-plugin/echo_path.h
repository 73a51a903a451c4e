#pragma once

#include <map>
#include <utility>
#include <vector>

#include "processor.h"

namespace mpfkf::gst {

struct EchoPath {
  std::vector<float> taps;
  int rate_hz = 0;
  GstClockTimeDiff start = 0;
};

/// By the microphone's channel and the far end's.
using EchoPaths = std::map<std::pair<guint, guint>, EchoPath>;

/// Throws std::invalid_argument, with the reason, for what is no path.
EchoPath parse_echo_path(guint near_channel, guint far_channel, GstSample* sample);

/// Does nothing if the engine lacks one of the channels.
void set_echo_path(Processor& processor, const EchoPaths::value_type& channels_and_path);

/// Mono F32, with the delay of the first tap in its info. Null for a channel that is not there.
SamplePtr get_echo_path(const Processor& processor, guint near_channel, guint far_channel);

}  // namespace mpfkf::gst
