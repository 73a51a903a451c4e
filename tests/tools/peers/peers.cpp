#include "tools/peers/peers.h"

#include <stdexcept>

namespace mpfkf::test {

std::unique_ptr<Canceller> make_peer(const std::string& name, int rate_hz) {
  if (name == "speex-linear") {
    return make_speex(rate_hz, SpeexStages::kLinear);
  }
  if (name == "speex") {
    return make_speex(rate_hz, SpeexStages::kWithSuppressor);
  }
  if (name == "speex-chain") {
    return make_speex(rate_hz, SpeexStages::kChain);
  }
  if (name == "webrtc" || name == "webrtc-chain") {
    return make_webrtc(rate_hz, name != "webrtc");
  }
  throw std::invalid_argument("there is no peer '" + name + "'");
}

}  // namespace mpfkf::test
