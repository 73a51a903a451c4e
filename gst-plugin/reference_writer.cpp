#include "reference_writer.h"

#include <algorithm>
#include <array>
#include <span>

namespace mpfkf::gst {
namespace {

/// A long buffer is converted in slices, which spreads the work and bounds the memory.
constexpr std::size_t kSliceFrames = 512;

}  // namespace

ReferenceWriter::Result ReferenceWriter::write(ReferenceQueue& queue, GstClockTimeDiff origin,
                                               bool eos) {
  const std::int64_t window_end = engine_.reference_window().end;
  while (write_converted(window_end)) {
    const ReferenceQueue::Entry* entry = queue.front();
    if (run_ && run_->draining) {
      run_.reset();
    }
    if (run_ && (entry != nullptr ? !continues_run(*entry) : eos)) {
      convert(nullptr, run_->converter.lag_frames());
      run_->draining = true;
      continue;
    }
    if (entry == nullptr) {
      return Result::kStarved;
    }
    const TimedBuffer& audio = entry->audio;
    const GstClockTimeDiff start = audio.timing.start - origin;
    if (!audio.buffer) {
      const std::int64_t end = frames_in(audio.timing.end - origin, rate_hz_);
      write_silence_up_to(std::min(end, window_end));
      if (end > window_end) {
        break;
      }
      queue.take(0);
      continue;
    }
    if (audio.format.channels != channels_) {
      return Result::kOtherChannels;
    }
    if (!run_) {
      next_ = frames_in(start + duration_of(entry->frames_taken, audio.format.rate_hz), rate_hz_);
      if (next_ >= window_end) {
        write_silence_up_to(window_end);
        break;
      }
      run_.emplace(Run{audio.format, {audio.format, audio.format.as_float(rate_hz_)}});
    }
    const std::size_t frames = std::min(kSliceFrames, audio.frames - entry->frames_taken);
    {
      const Mapping mapping(audio.buffer.get(), GST_MAP_READ);
      convert(&mapping.bytes()[entry->frames_taken * audio.format.bpf()], frames);
    }
    queue.take(frames);
  }
  return Result::kCovered;
}

void ReferenceWriter::retract() {
  run_.reset();
  const std::int64_t from = engine_.position();
  const std::int64_t to = std::min(written_end_.value_or(from), engine_.reference_window().end);
  converted_.assign(kSliceFrames * channels_, 0.0F);
  for (std::int64_t position = from; position < to; position += kSliceFrames) {
    const std::size_t frames = std::min<std::int64_t>(kSliceFrames, to - position);
    engine_.write_reference(position, std::span(converted_).first(frames * channels_));
  }
  converted_written_ = converted_.size();
  written_end_.reset();
}

bool ReferenceWriter::continues_run(const ReferenceQueue::Entry& entry) const {
  return entry.audio.format == run_->format &&
         (entry.audio.timing.contiguous || entry.frames_taken > 0);
}

void ReferenceWriter::convert(const std::byte* samples, std::size_t frames) {
  converted_.resize(run_->converter.output_frames(frames) * channels_);
  converted_written_ = 0;
  if (frames > 0) {
    // The resampler wants somewhere to write even when it has nothing to write yet.
    converted_.reserve(1);
    run_->converter.convert(samples, frames, converted_.data());
  }
}

/// Returns whether all of it fitted into the window.
bool ReferenceWriter::write_converted(std::int64_t window_end) {
  const auto rest = std::span(converted_).subspan(converted_written_);
  const std::int64_t frames = std::min<std::int64_t>(rest.size() / channels_, window_end - next_);
  if (frames > 0) {
    engine_.write_reference(next_, rest.first(frames * channels_));
    converted_written_ += frames * channels_;
    next_ += frames;
    written_end_ = next_;
  }
  return converted_written_ == converted_.size();
}

/// The engine takes whatever a write skips as silence, so one frame is enough.
void ReferenceWriter::write_silence_up_to(std::int64_t end) {
  static constexpr std::array<float, kMaxChannels> kSilence{};
  if (!reaches(end)) {
    engine_.write_reference(end - 1, std::span(kSilence).first(channels_));
    written_end_ = end;
  }
}

}  // namespace mpfkf::gst
