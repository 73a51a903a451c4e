#include "input/reference_history.h"

#include <algorithm>
#include <bit>

#include "dsp/loops.h"
#include "dsp/samples.h"

namespace mpfkf {

ReferenceHistory::ReferenceHistory(std::size_t channels, std::size_t capacity)
    : channels_(channels),
      capacity_(capacity),
      upper_(channels * capacity),
      lower_(channels * capacity) {}

template <typename Visit>
void ReferenceHistory::for_each_part(std::int64_t begin, std::int64_t end, Visit visit) const {
  const auto capacity = static_cast<std::int64_t>(capacity_);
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
  const std::size_t channels = channels_;
  const auto capacity = static_cast<std::int64_t>(capacity_);
  const std::int64_t end = position + static_cast<std::int64_t>(frames.size() / channels);
  if (position < begin_ || position >= end_ + capacity) {
    begin_ = end_ = position;
    sound_end_ = kNever;
  }
  for (std::size_t channel = 0; channel < channels; ++channel) {
    std::uint16_t* upper = &upper_[channel * capacity_];
    std::uint8_t* lower = &lower_[channel * capacity_];
    for_each_part(end_, position, [&](std::size_t index, std::size_t, std::size_t count) {
      std::fill_n(upper + index, count, 0);
      std::fill_n(lower + index, count, 0);
    });
    for_each_part(position, end, [&](std::size_t index, std::size_t done, std::size_t count) {
      const float* from = &frames[done * channels + channel];
      const auto store = [high = upper + index, low = lower + index](std::size_t n, float sample) {
        const std::uint32_t bits = std::bit_cast<std::uint32_t>(plausible(sample)) + 0x80U;
        high[n] = static_cast<std::uint16_t>(bits >> 16U);
        low[n] = static_cast<std::uint8_t>(bits >> 8U);
      };
      if (channels == 1) {
        for_each_index(count, [=](std::size_t n) { store(n, from[n]); });
      } else {
        for_each_index(count, [=](std::size_t n) { store(n, from[n * channels]); });
      }
      // To the frame, so that it does not depend on how the writes were cut. The mask drops the
      // sign.
      std::size_t sounding = count;
      while (sounding > 0 && (upper[index + sounding - 1] & 0x7FFFU) == 0) {
        --sounding;
      }
      if (sounding > 0) {
        sound_end_ = std::max(sound_end_, position + static_cast<std::int64_t>(done + sounding));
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
    for_each_index(count, [to = &out[begin - position + done],
                           upper = &upper_[channel * capacity_ + index],
                           lower = &lower_[channel * capacity_ + index]](std::size_t n) {
      to[n] = std::bit_cast<float>(std::uint32_t{upper[n]} << 16U | std::uint32_t{lower[n]} << 8U);
    });
  });
}

}  // namespace mpfkf
