#pragma once

#include "processor.h"

namespace mpfkf::gst {

/// Mono F32, with the delay of the first tap in its info. Null for a channel that is not there.
SamplePtr get_echo_path(const Processor& processor, guint near_channel, guint far_channel);

}  // namespace mpfkf::gst
