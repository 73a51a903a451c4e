#include "analysis/channel_analysis.h"

#include "dsp/smoothing.h"

namespace mpfkf {

ChannelAnalysis::ChannelAnalysis(int sample_rate_hz, std::size_t block_length,
                                 const ReferenceAnalysis& reference)
    : reference_(reference),
      block_length_(block_length),
      stft_(sample_rate_hz, block_length),
      microphone_(stft_, block_length),
      error_(stft_, block_length),
      echo_(stft_, block_length) {}

void ChannelAnalysis::push(std::span<const float> microphone, std::span<const float> error,
                           std::span<const float> echo, float offset) {
  microphone_.push(microphone, offset);
  error_.push(error, offset);
  echo_.push(echo);
}

void ChannelAnalysis::fill(std::size_t end, Depth depth, double first_tap, const Scratch& scratch,
                           StftFrame& frame) {
  if (depth == Depth::kError) {
    error_at(end, scratch.error);
    frame.error.spectrum = scratch.error;
    return;
  }
  make(error_, end, scratch.error, frame.error);
  fill_echo(end, first_tap, scratch.echo, frame);
  if (depth == Depth::kTick && echo_.silent()) {
    frame.microphone = frame.error;
  } else if (depth == Depth::kTick) {
    make(microphone_, end, scratch.microphone, frame.microphone);
  }
}

void ChannelAnalysis::fill_echo(std::size_t end, double first_tap, Spectrum scratch,
                                StftFrame& frame) {
  const std::int64_t elapsed = reference_.elapsed() + static_cast<std::int64_t>(end);
  frame.tick = elapsed / static_cast<std::int64_t>(reference_.grid().tick) - 1;
  frame.reference = reference_.power_at(elapsed, first_tap);
  make(echo_, end, scratch, frame.echo);
}

void ChannelAnalysis::describe(ConstSpectrum spectrum, StftFrame::Signal& signal) const {
  signal.spectrum = spectrum;
  stft_.gather_power(spectrum, signal.power);
  signal.silent = mean(signal.power) <= kTinyPower;
}

void ChannelAnalysis::make(const FrameBuffer& buffer, std::size_t end, Spectrum scratch,
                           StftFrame::Signal& signal) {
  if (buffer.silent()) {
    scratch.clear(padded_bins(stft_.bins() - 1));
    signal = {.power = {}, .spectrum = scratch, .silent = true};
  } else {
    stft_.analyse(buffer.frame(end), scratch);
    describe(scratch, signal);
  }
}

}  // namespace mpfkf
