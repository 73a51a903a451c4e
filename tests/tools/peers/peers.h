#pragma once

#include <memory>
#include <string>

#include "tools/common/canceller.h"

/// Other projects' echo cancellers, for one channel, with no noise suppression or gain control.
namespace mpfkf::test {

enum class SpeexStages { kLinear, kWithSuppressor };

/// With our default block and filter length.
std::unique_ptr<Canceller> make_speex(int rate_hz, SpeexStages stages);

/// At 8, 16, 32 or 48 kHz, and left to find the delay itself.
std::unique_ptr<Canceller> make_webrtc(int rate_hz);

/// "speex-linear", "speex" or "webrtc".
std::unique_ptr<Canceller> make_peer(const std::string& name, int rate_hz);

}  // namespace mpfkf::test
