#include "call.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace mpfkf::test {

Signal echo_of(Samples far, unsigned seed, const Room& shape, int rate_hz) {
  return convolved(far, room(rate_hz, seed, shape));
}

Signal with_noise(Samples signal, double level_db, int rate_hz) {
  constexpr unsigned kSeed = 99;
  const double seconds = static_cast<double>(signal.size()) / rate_hz;
  return mixed(signal, white_noise(seconds, rate_hz, kSeed, level_db));
}

Signal near_talker(double seconds, double from_s, unsigned seed, int rate_hz) {
  constexpr unsigned kOtherVoice = 50;
  const Signal voice = scaled(talker(seconds, rate_hz, seed + kOtherVoice), Room().gain_db);
  return gated(voice, frames(from_s, rate_hz), voice.size());
}

Signal later(Samples signal, double seconds) {
  return delayed(signal, std::lround(seconds * kRate));
}

Result cancel(Samples far, Samples microphone, const Options& options) {
  EchoCanceller canceller(options.config, options.controls);
  const auto far_channels = static_cast<std::int64_t>(options.config.far_channels);
  Signal block(canceller.block_length() * options.config.near_channels);
  const std::size_t near_channels = options.config.near_channels;
  const std::size_t out_channels = options.config.out_channels();
  const std::size_t length = microphone.size() / near_channels * out_channels;
  Signal output;
  output.reserve(microphone.size() + block.size());
  std::int64_t written = 0;
  for (Samples rest = microphone; output.size() < length;) {
    if (options.each_block) {
      options.each_block(canceller,
                         static_cast<double>(canceller.position()) / options.config.sample_rate_hz);
    }
    const std::int64_t end =
        std::min(std::ssize(far) / far_channels, canceller.reference_window().end);
    if (end > written) {
      canceller.write_reference(
          written, far.subspan(written * far_channels, (end - written) * far_channels));
      written = end;
    }
    const Samples near = rest.first(std::min(block.size(), rest.size()));
    rest = rest.subspan(near.size());
    if (canceller.process(near, block) != EchoCanceller::Output::kPending) {
      const Samples out = Samples(block).first(canceller.block_length() * out_channels);
      output.insert(output.end(), out.begin(), out.end());
    }
  }
  output.resize(length);
  return {output, canceller.stats()};
}

Signal cleaned(Samples far, Samples microphone) {
  return cancel(far, microphone).output;
}

Signal filtered(Samples far, Samples microphone) {
  return cancel(far, microphone, {.controls = kLinear}).output;
}

}  // namespace mpfkf::test
