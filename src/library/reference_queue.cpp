#include "library/reference_queue.h"

#include <algorithm>
#include <utility>

namespace mpfkf::library {
namespace {

// In frames. Longer pages would waste more of the reserve, and shorter ones need more slots.
constexpr std::int64_t kPage = 4096;

// Of so many frames, wherever in a page they begin.
std::size_t pages_for(std::int64_t frames) {
  return static_cast<std::size_t>(frames / kPage + 2);
}

}  // namespace

ReferenceQueue::ReferenceQueue(std::size_t channels, std::int64_t reserve, std::int64_t capacity)
    : channels_(channels), capacity_(capacity), slots_(pages_for(capacity)) {
  spare_.reserve(slots_.size());
  spare_.resize(pages_for(reserve), Page(kPage * channels));
}

std::size_t ReferenceQueue::slot_of(std::int64_t frame) const {
  return static_cast<std::size_t>(frame / kPage % std::ssize(slots_));
}

std::size_t ReferenceQueue::sample_of(std::int64_t frame) const {
  return static_cast<std::size_t>(frame % kPage) * channels_;
}

bool ReferenceQueue::reserve(std::int64_t frames) {
  const std::int64_t begin = begin_;
  if (written_ + frames - begin > capacity_) {
    return false;
  }
  for (; paged_begin_ + kPage <= begin; paged_begin_ += kPage) {
    spare_.push_back(std::move(slots_[slot_of(paged_begin_)]));
  }
  for (; paged_end_ < written_ + frames; paged_end_ += kPage) {
    if (spare_.empty()) {
      spare_.emplace_back(kPage * channels_);
    }
    slots_[slot_of(paged_end_)] = std::move(spare_.back());
    spare_.pop_back();
  }
  return true;
}

void ReferenceQueue::write(std::span<const float> samples) {
  while (!samples.empty()) {
    const auto room = std::span(slots_[slot_of(written_)]).subspan(sample_of(written_));
    const std::size_t count = std::min(samples.size(), room.size());
    std::ranges::copy(samples.first(count), room.begin());
    samples = samples.subspan(count);
    written_ += static_cast<std::int64_t>(count / channels_);
  }
}

std::span<const float> ReferenceQueue::piece(std::int64_t from, std::int64_t to) const {
  const auto frames = static_cast<std::size_t>(std::min(to - from, kPage - from % kPage));
  return std::span(slots_[slot_of(from)]).subspan(sample_of(from), frames * channels_);
}

void ReferenceQueue::erase(std::int64_t from, std::int64_t to) {
  for (const std::int64_t begin = begin_; from > begin && from < to;) {
    const std::int64_t count =
        std::min({from - begin, (from - 1) % kPage + 1, (to - 1) % kPage + 1});
    from -= count;
    to -= count;
    const auto moved = piece(from, from + count);
    const auto place = std::span(slots_[slot_of(to)]).subspan(sample_of(to), moved.size());
    std::copy_backward(moved.begin(), moved.end(), place.end());
  }
  release(begin_ + to - from);
}

void ReferenceQueue::release(std::int64_t frame) {
  begin_ = std::clamp(frame, begin(), end());
}

}  // namespace mpfkf::library
