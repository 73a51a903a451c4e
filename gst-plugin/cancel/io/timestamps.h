#pragma once

#include <gst/audio/audio.h>

namespace mpfkf::cancel {

/// Makes a decoder go on after any amount of damage, and give its audio the true timestamps.
void prepare_decoder(GstAudioDecoder* decoder);

}  // namespace mpfkf::cancel
