#pragma once

#include <cstdint>

#include "delay/aligner.h"
#include "observe/observer.h"

namespace mpfkf {

/// Keeps the observer's two signals on one axis: gives it the reference as that is written, and
/// bridges the microphone's gaps.
class SearchFeed {
 public:
  SearchFeed(int sample_rate_hz, std::size_t block_length, std::size_t far_channels);

  /// To be called before the observer takes the block at the aligner's position. Returns false if
  /// it has had that stretch already.
  bool feed(const Aligner& aligner, Observer& observer);

  /// Both signals start anew with the next block.
  void restart() { microphone_ = kNowhere; }

 private:
  static constexpr std::int64_t kNowhere = INT64_MIN / 2;

  std::int64_t length_;
  std::int64_t ahead_;
  std::int64_t longest_gap_;
  Planes scratch_;
  // Where each signal goes on.
  std::int64_t microphone_ = kNowhere;
  std::int64_t reference_ = 0;
};

}  // namespace mpfkf
