#include "library/reference_line.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/denormals.h"
#include "input/reference_buffer.h"

namespace mpfkf::library {
namespace {

// The most that may wait: an utterance of a minute behind another.
constexpr double kLongestQueueS = 120.0;
// What has been played is kept for this long, to be placed anew while its echo is still to come.
constexpr double kHistoryS = 1.0;
// Allocated at once: that history, and more than a host is ever ahead that goes period by period.
constexpr double kReserveS = 2.0;
// What was skipped is kept only while the queue has this much room, so that playback goes on.
constexpr double kLeastRoomS = 10.0;
// An echo that the audio has found is given at least this delay. It may be a reflection, with the
// direct path before it.
constexpr double kLeastDelayS = 0.02;

}  // namespace

ReferenceLine::ReferenceLine(const Config& config, int reference_rate_hz)
    : rate_hz_(config.sample_rate_hz),
      reference_rate_hz_(reference_rate_hz),
      resampler_(reference_rate_hz == rate_hz_
                     ? std::nullopt
                     : std::optional(Resampler(reference_rate_hz, rate_hz_, config.far_channels))),
      held_back_(resampler_ ? resampler_->held_back() : 0),
      queue_(config.far_channels, frames_in(kReserveS), frames_in(kLongestQueueS + kReserveS)),
      schedule_(rate_hz_),
      finder_(rate_hz_, config.near_channels) {}

std::int64_t ReferenceLine::frames_in(double seconds) const {
  return std::llround(seconds * rate_hz_);
}

// To the microphone's rate. A count that no queue holds stays one, and cannot overflow.
std::int64_t ReferenceLine::converted(std::size_t frames) const {
  return frames_in(
      std::min(static_cast<double>(frames) / reference_rate_hz_, 2.0 * kLongestQueueS));
}

// The engine expects the reference earlier by the drift that it has followed.
std::int64_t ReferenceLine::now(const EchoCanceller& engine, std::int64_t position) const {
  return position - frames_in(engine.drifted_s());
}

bool ReferenceLine::reserve(std::size_t frames) {
  return queue_.reserve(converted(frames) + 1);
}

void ReferenceLine::push(std::span<const float> samples) {
  if (!resampler_) {
    queue_.write(samples);
    return;
  }
  for (; !samples.empty(); samples = samples.subspan(queue_.channels())) {
    resampler_->push(samples.first(queue_.channels()),
                     [this](std::span<const float> frame) { queue_.write(frame); });
  }
}

void ReferenceLine::commit(std::size_t frames) {
  longest_call_ = std::max(longest_call_.load(), converted(frames));
  queue_.commit();
}

ReferenceLine::Drop ReferenceLine::drop_request(std::size_t frames,
                                                const std::optional<Drop>& earlier) const {
  if (frames == SIZE_MAX || (earlier && !earlier->frames)) {
    return {queue_.end(), std::nullopt};
  }
  return {queue_.end(), converted(frames) + (earlier ? *earlier->frames : 0)};
}

void ReferenceLine::drop(const Drop& request, EchoCanceller& engine, std::int64_t position) {
  // What came just before the request has yet to get its place.
  if (request.end > end_) {
    end_ = request.end;
    schedule_.update({now(engine, position), 0, end_ + held_back_, end_});
  }
  const std::int64_t wanted =
      request.frames ? request.end - *request.frames : now(engine, position) - schedule_.offset();
  const std::int64_t from = std::max({wanted, queue_.begin(), schedule_.run_begin()});
  if (const std::int64_t count = request.end - from; count > 0) {
    queue_.erase(from, request.end);
    schedule_.note_erased(count);
    next_ = std::min(next_, from) + count;
    retract(engine, next_);
  }
}

void ReferenceLine::place(EchoCanceller& engine, std::int64_t position, std::size_t frames) {
  const std::int64_t end = queue_.end();
  const std::int64_t longest = end > std::exchange(end_, end) ? longest_call_.exchange(0) : 0;
  const Schedule::Revision revision =
      schedule_.update({now(engine, position), static_cast<std::int64_t>(frames),
                        end > 0 ? end + held_back_ : 0, longest});
  if (revision.all) {
    restart(engine);
  } else if (revision.from && *revision.from < next_) {
    retract(engine, *revision.from - held_back_);
  }
}

// The engine gets silence for what it has of the frames from this one on, and then gets them again.
void ReferenceLine::retract(EchoCanceller& engine, std::int64_t frame) {
  static constexpr std::array<float, 512> kSilence{};
  next_ = std::max(frame, queue_.begin());
  const auto most = static_cast<std::int64_t>(kSilence.size() / queue_.channels());
  for (std::int64_t at = std::max(next_ + schedule_.offset(), engine.reference_window().begin);
       at < delivered_end_; at += most) {
    const auto count = static_cast<std::size_t>(std::min(most, delivered_end_ - at));
    engine.write_reference(at, std::span(kSilence).first(count * queue_.channels()));
  }
}

// The engine forgets the reference, and with it the drift that has added up.
void ReferenceLine::restart(EchoCanceller& engine) {
  schedule_.shift(frames_in(engine.drifted_s()));
  engine.clear_reference();
  next_ = std::max(queue_.begin(), schedule_.run_begin());
  delivered_end_ = engine.reference_window().begin;
  finder_.rest();
}

void ReferenceLine::deliver(EchoCanceller& engine, std::span<const float> microphone) {
  if (end_ == 0) {
    return;
  }
  search(engine, microphone);
  const std::int64_t offset = schedule_.offset();
  const EchoCanceller::Window window = engine.reference_window();
  next_ = std::clamp(window.begin - offset, next_, std::max(next_, end_));
  for (const std::int64_t end = std::min(end_, window.end - offset); next_ < end;) {
    const auto piece = queue_.piece(next_, end);
    engine.write_reference(next_ + offset, piece);
    next_ += static_cast<std::int64_t>(piece.size() / queue_.channels());
    delivered_end_ = std::max(delivered_end_, next_ + offset);
  }
  const std::int64_t needed = now(engine, engine.position()) - offset - frames_in(kHistoryS);
  const std::int64_t crowded = end_ - frames_in(kLongestQueueS - kLeastRoomS);
  queue_.release(std::min({next_, needed, std::max(needed - schedule_.skipped(), crowded)}));
}

void ReferenceLine::search(EchoCanceller& engine, std::span<const float> microphone) {
  const std::int64_t present = now(engine, engine.position());
  if (!schedule_.in_doubt(present) || engine.stats().converged) {
    finder_.rest();
    return;
  }
  const FlushDenormals flush;
  const std::int64_t delay = frames_in(engine.stats().delay_s - engine.drifted_s());
  const std::int64_t expected = schedule_.offset() + delay;
  const std::int64_t skipped = schedule_.skipped();
  const std::int64_t newest = present - end_ + delay;
  const std::optional<std::int64_t> lag =
      finder_.update(microphone, present + static_cast<std::int64_t>(engine.block_length()), queue_,
                     {.expected = expected,
                      .likely = skipped > 0 ? expected + skipped : newest,
                      .lowest = newest,
                      .highest = expected + skipped});
  if (!lag) {
    return;
  }
  const auto in_reach = [&](std::int64_t its_delay) {
    return its_delay >= 0 && its_delay < frames_in(kLatestDelayS);
  };
  const std::int64_t found = *lag - schedule_.offset();
  if (in_reach(found)) {
    schedule_.correct(0);
    return;
  }
  // The player's model is exact where it is right. Otherwise the echo gets the delay that it had.
  schedule_.correct(in_reach(found - skipped)
                        ? -skipped
                        : std::clamp(delay, frames_in(kLeastDelayS), frames_in(kHistoryS)) - found);
  restart(engine);
}

void ReferenceLine::inherit(const ReferenceLine& other, const EchoCanceller& its_engine,
                            std::int64_t position) {
  static constexpr std::array<float, kMaxChannels> kSilence{};
  const auto scaled = [&](std::int64_t frames) {
    return frames_in(static_cast<double>(frames) / other.rate_hz_);
  };
  const std::int64_t from = std::max(other.queue_.begin(), other.schedule_.run_begin());
  const std::int64_t to = other.queue_.end();
  const std::int64_t count = scaled(to + other.held_back_ - from);
  const std::size_t channels = queue_.channels();
  if (reference_rate_hz_ != other.reference_rate_hz_ || channels != other.queue_.channels() ||
      from >= to || !queue_.reserve(count)) {
    return;
  }
  Resampler resampler(other.rate_hz_, rate_hz_, channels);
  for (std::int64_t frame = from; end_ < count; ++frame) {
    resampler.push(
        frame < to ? other.queue_.piece(frame, frame + 1) : std::span(kSilence).first(channels),
        [&](std::span<const float> made) {
          if (end_ < count) {
            queue_.write(made);
            ++end_;
          }
        });
  }
  queue_.commit();
  schedule_.resume(end_ + held_back_,
                   scaled(from + other.schedule_.offset() - other.now(its_engine, position)));
}

}  // namespace mpfkf::library
