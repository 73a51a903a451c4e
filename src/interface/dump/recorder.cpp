#include "interface/dump/recorder.h"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace mpfkf {

void Recorder::take(std::span<const Block> blocks, std::span<const float> out,
                    const ReferenceBuffer& reference) {
  const std::size_t frames = blocks[0].microphone.frames;
  // A combined voice goes into each of the output's channels, so that a dump has one layout.
  const std::size_t out_channels = out.size() / frames;
  Ring& queue = writer_.queue();
  if (blocks[0].position != end_) {
    flush(reference);
  }
  if (queue.room() < waiting_ + frames) {
    writer_.overflow();
  }
  if (writer_.failure() != nullptr) {
    return;
  }
  for (std::size_t n = 0; n < frames; ++n) {
    float* frame = queue.unwritten(waiting_ + n) + format_.far_channels;
    for (std::size_t channel = 0; channel < blocks.size(); ++channel) {
      frame[channel] = blocks[channel].microphone.original()[n];
      frame[blocks.size() + channel] = out[n * out_channels + channel % out_channels];
    }
  }
  waiting_ += frames;
  end_ = blocks[0].position + static_cast<std::int64_t>(frames);
  if (std::abs(reference.origin() - shift_) > format_.sample_rate_hz / 4) {
    shift_ = reference.origin();
  }
  hand_on(reference, static_cast<std::size_t>(format_.sample_rate_hz / 2));
}

void Recorder::hand_on(const ReferenceBuffer& reference, std::size_t kept) {
  Ring& queue = writer_.queue();
  std::array<float, 128> samples{};
  while (waiting_ > kept) {
    const auto piece = std::span(samples).first(std::min(samples.size(), waiting_ - kept));
    for (std::size_t channel = 0; channel < format_.far_channels; ++channel) {
      reference.history().read(channel, end_ - static_cast<std::int64_t>(waiting_) - shift_, piece);
      for (std::size_t n = 0; n < piece.size(); ++n) {
        queue.unwritten(n)[channel] = piece[n];
      }
    }
    queue.commit(piece.size());
    waiting_ -= piece.size();
  }
}

}  // namespace mpfkf
