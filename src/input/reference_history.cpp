#include "input/reference_history.h"

#include <algorithm>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {

ReferenceHistory::ReferenceHistory(std::size_t channels, std::size_t capacity, Simd simd)
    : simd_(simd), ring_(channels, capacity) {}

template <typename Visit>
void ReferenceHistory::for_each_part(std::int64_t begin, std::int64_t end, Visit visit) const {
  const auto capacity = static_cast<std::int64_t>(ring_.length());
  std::int64_t index = begin % capacity;
  index += index < 0 ? capacity : 0;
  for (std::int64_t done = 0; begin + done < end; index = 0) {
    const std::int64_t count = std::min(end - begin - done, capacity - index);
    visit(static_cast<std::size_t>(index), static_cast<std::size_t>(done),
          static_cast<std::size_t>(count));
    done += count;
  }
}

void ReferenceHistory::write(std::int64_t position, std::span<const float> frames) {
  const std::size_t channels = ring_.rows();
  const auto capacity = static_cast<std::int64_t>(ring_.length());
  const std::int64_t end = position + static_cast<std::int64_t>(frames.size() / channels);
  if (position < begin_ || position >= end_ + capacity) {
    begin_ = end_ = position;
    sound_end_ = kNever;
  }
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const auto ring = ring_[channel];
    for_each_part(end_, position, [&](std::size_t index, std::size_t, std::size_t count) {
      std::fill_n(&ring[index], count, 0.0F);
    });
    for_each_part(position, end, [&](std::size_t index, std::size_t done, std::size_t count) {
      const float* from = &frames[done * channels + channel];
      const auto to = ring.subspan(index, count);
      if (channels == 1) {
        for_each_index(simd_, count, [=](std::size_t n) { to[n] = plausible(from[n]); });
      } else {
        for_each_index(simd_, count, [=](std::size_t n) { to[n] = plausible(from[n * channels]); });
      }
      // To the frame, so that it does not depend on how the writes were cut.
      if (energy(simd_, to) > 0.0F) {
        const auto last = std::find_if(to.rbegin(), to.rend(), [](float x) { return x != 0.0F; });
        sound_end_ =
            std::max(sound_end_, position + static_cast<std::int64_t>(done) + (to.rend() - last));
      }
    });
  }
  end_ = std::max(end_, end);
  begin_ = std::max(begin_, end_ - capacity);
}

void ReferenceHistory::read(std::size_t channel, std::int64_t position,
                            std::span<float> out) const {
  const std::int64_t begin = std::max(position, begin_);
  const std::int64_t end = std::min(position + std::ssize(out), end_);
  if (end - begin < std::ssize(out)) {
    std::ranges::fill(out, 0.0F);
  }
  for_each_part(begin, end, [&](std::size_t index, std::size_t done, std::size_t count) {
    std::copy_n(&ring_[channel][index], count, out.begin() + (begin - position) + done);
  });
}

}  // namespace mpfkf
