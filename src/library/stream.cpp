#include "library/stream.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/denormals.h"
#include "library/echo_path.h"

namespace mpfkf::library {
namespace {

constexpr float kFullScale = 32768.0F;
// Samples are converted in pieces of at most this many.
using Piece = std::array<float, 512>;

void to_floats(const float* from, std::span<float> to) {
  std::copy_n(from, to.size(), to.begin());
}

void to_floats(const std::int16_t* from, std::span<float> to) {
  std::transform(from, from + to.size(), to.begin(), [](float x) { return x / kFullScale; });
}

void from_floats(std::span<const float> from, float* to) {
  std::ranges::copy(from, to);
}

void from_floats(std::span<const float> from, std::int16_t* to) {
  std::ranges::transform(from, to, [](float x) {
    return static_cast<std::int16_t>(std::lrint(std::clamp(x * kFullScale, -32768.0F, 32767.0F)));
  });
}

}  // namespace

Stream::Stream(const Config& config, const Controls& controls, int reference_rate_hz)
    : config_(config),
      reference_rate_hz_(reference_rate_hz),
      engine_(config, controls),
      line_(config, reference_rate_hz),
      far_(engine_.block_length() * config.far_channels),
      block_(engine_.block_length() * config.near_channels),
      output_(latency_frames() + engine_.block_length(), config.out_channels()) {
  output_.commit(latency_frames());
}

template <typename Sample>
bool Stream::playback(const Sample* reference, std::size_t frames) {
  if (!line_.reserve(frames)) {
    return false;
  }
  const FlushDenormals flush;
  const std::size_t channels = config_.far_channels;
  Piece samples;
  for (std::size_t done = 0, count = 0; done < frames; done += count) {
    count = std::min(frames - done, samples.size() / channels);
    const auto piece = std::span(samples).first(count * channels);
    to_floats(reference + done * channels, piece);
    line_.push(piece);
  }
  line_.commit(frames);
  return true;
}

template <typename Sample>
void Stream::capture(const Sample* reference, const Sample* microphone, Sample* out,
                     std::size_t frames, DumpWriter* dump) {
  line_.place(engine_, position(), frames);
  const std::size_t channels = config_.near_channels;
  Piece samples;
  for (std::size_t done = 0, count = 0; done < frames; done += count) {
    count = std::min({frames - done, engine_.block_length() - filled_, samples.size() / channels});
    if (reference != nullptr) {
      const auto far = std::span(far_).first(count * config_.far_channels);
      to_floats(reference + done * config_.far_channels, far);
      engine_.write_reference(position(), far);
    }
    to_floats(microphone + done * channels,
              std::span(block_).subspan(filled_ * channels, count * channels));
    filled_ += count;
    if (filled_ == engine_.block_length()) {
      process_block();
      if (dump != nullptr) {
        dump->wait_if_outrun();
      }
    }
    const auto piece = std::span(samples).first(count * config_.out_channels());
    output_.read(piece);
    from_floats(piece, out + done * config_.out_channels());
  }
}

template bool Stream::playback(const float*, std::size_t);
template bool Stream::playback(const std::int16_t*, std::size_t);
template void Stream::capture(const float*, const float*, float*, std::size_t, DumpWriter*);
template void Stream::capture(const std::int16_t*, const std::int16_t*, std::int16_t*, std::size_t,
                              DumpWriter*);

// While the engine holds no block back, the output's queue holds one more.
void Stream::process_block() {
  line_.deliver(engine_, block_);
  const auto out = std::span(block_).first(engine_.block_length() * config_.out_channels());
  if (engine_.process(block_, out) != EchoCanceller::Output::kPending) {
    output_.write(out);
  }
  filled_ = 0;
}

void Stream::inherit(const Stream& other) {
  if (other.engine_.stats().echo_found) {
    carry_echo_paths(other.engine_, other.config_, engine_, config_);
  }
  line_.inherit(other.line_, other.engine_, other.position());
}

}  // namespace mpfkf::library
