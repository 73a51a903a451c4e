#pragma once

#include <memory>
#include <string>

#include "tools/common/canceller.h"

/// Other projects' echo cancellers, for one channel. A chain has its noise suppression too, and
/// WebRTC's its high-pass filter, as webrtcdsp sets them. None has gain control.
namespace mpfkf::test {

enum class SpeexStages { kLinear, kWithSuppressor, kChain };

/// With our default block and filter length.
std::unique_ptr<Canceller> make_speex(int rate_hz, SpeexStages stages);

/// At 8, 16, 32 or 48 kHz, and left to find the delay itself.
std::unique_ptr<Canceller> make_webrtc(int rate_hz, bool chain);

/// "speex-linear", "speex", "speex-chain", "webrtc" or "webrtc-chain".
std::unique_ptr<Canceller> make_peer(const std::string& name, int rate_hz);

}  // namespace mpfkf::test
