#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace mpfkf {

/// Says in which row of a ring each of the newest ticks is stored. A tick that was skipped, or is
/// no longer kept, is silence and has no row.
class TickRing {
 public:
  explicit TickRing(std::size_t rows) : sounds_(rows) {}

  /// The number of the tick after the newest.
  std::int64_t count() const { return count_; }

  bool sounds(std::int64_t tick) const {
    const auto age = static_cast<std::size_t>(count_ - 1 - tick);  // Huge for a tick yet to come.
    return age < sounds_.size() && sounds_[row(tick)] != 0;
  }

  /// None of the newest `count` ticks sounds.
  bool silent_for(std::size_t count) const {
    return count_ - last_sound_ > static_cast<std::int64_t>(count);
  }

  /// None of those that are kept does.
  bool silent() const { return silent_for(sounds_.size()); }

  /// Of a tick that is kept. There is no division, which would take as long as a row's products.
  std::size_t row(std::int64_t tick) const {
    const std::int64_t index = next_row_ - (count_ - tick);
    return static_cast<std::size_t>(index < 0 ? index + std::ssize(sounds_) : index);
  }

  /// Adds a tick that sounds, no earlier than count(), and returns its row.
  std::size_t push(std::int64_t tick) {
    skip_to(tick);
    last_sound_ = count_;
    append(1);
    return row(last_sound_);
  }

  /// Adds silence until count() is at least `count`.
  void skip_to(std::int64_t count) {
    count_ = std::max(count_, count - std::ssize(sounds_));
    while (count_ < count) {
      append(0);
    }
  }

  /// Removes the newest ticks until count() is at most `count`.
  void take_back(std::int64_t count) {
    for (; count_ > count; --count_) {
      next_row_ = static_cast<std::int64_t>(row(count_ - 1));
      sounds_[next_row_] = 0;
    }
  }

  /// The ticks that are kept become silence.
  void forget() {
    std::ranges::fill(sounds_, 0);
    last_sound_ = kNever;
  }

 private:
  static constexpr std::int64_t kNever = INT64_MIN / 2;

  void append(std::uint8_t sounds) {
    sounds_[next_row_] = sounds;
    next_row_ = next_row_ + 1 < std::ssize(sounds_) ? next_row_ + 1 : 0;
    ++count_;
  }

  std::vector<std::uint8_t> sounds_;
  std::int64_t count_ = 0;
  std::int64_t next_row_ = 0;
  std::int64_t last_sound_ = kNever;
};

}  // namespace mpfkf
