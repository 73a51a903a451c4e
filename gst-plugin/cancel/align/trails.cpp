#include "cancel/align/trails.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "cancel/align/direction.h"
#include "cancel/align/onset_search.h"

namespace mpfkf::cancel {
namespace {

constexpr std::int64_t kBlockRows = Match::kLength / Sketch::kRowSamples;
constexpr std::int64_t kWindowBlocks = OnsetSearch::kWindowRows / kBlockRows;
/// Each search takes as long as the far end is. Past this half hour, windows lie further apart in
/// proportion, so that the work grows only with the length.
constexpr std::int64_t kDenseRows = std::int64_t{1800} * Sketch::kRateHz / Sketch::kRowSamples;
/// Onsets give an offset to within so many rows.
constexpr std::int64_t kRoughRows = 2;
/// The expected offset is a guess to within these 1.5 s.
constexpr std::int64_t kExpectedRows = 47;
/// Under a voice, the true offset is not always the onsets' first choice.
constexpr int kCandidates = 3;
/// So many matches at one offset in a window are no chance.
constexpr std::size_t kLeastMatches = 3;
/// Another offset has to be this many times as good as one that is known. A far end that repeats
/// itself offers many that are just as good.
constexpr float kClearlyBetter = 1.25F;
/// A trail is given up after 5 minutes without a match. A later window can take it up again.
constexpr std::int64_t kLongestGapBlocks = 600;

float total_score(std::span<const Match> matches) {
  float total = 0.0F;
  for (const Match& match : matches) {
    total += match.score;
  }
  return total;
}

/// Searches window by window for a seed, and follows each seed both ways.
class TrailFinder {
 public:
  TrailFinder(const Sketch& far, const Sketch& microphone)
      : far_(far), microphone_(microphone), onsets_(far), correlator_(far, microphone) {}

  std::int64_t blocks() const { return correlator_.blocks(); }
  Trails take() { return std::move(trails_); }

  void search(std::int64_t block, std::int64_t expected_offset) {
    likeness_ = onsets_.likeness(microphone_, block * kBlockRows);
    block_ = block;
    float known_score = 0.0F;
    float known_likeness = 0.0F;
    for (const Trail& trail : trails_.echoes) {
      if (const auto inside = in_window(trail); inside.size() >= kLeastMatches) {
        known_score = std::max(known_score, total_score(inside));
        known_likeness =
            std::max(known_likeness, take_peak(around(inside[0].offset, kRoughRows)).likeness);
      }
    }
    Trail best;
    for (int turn = 0; turn <= kCandidates; ++turn) {
      const Peak peak = take_peak(turn == 0 ? around(expected_offset, kExpectedRows) : likeness_);
      if (peak.likeness > kClearlyBetter * known_likeness) {
        Trail seed = verify(peak.offset);
        if (!is_reversed(seed) && total_score(seed) > kClearlyBetter * known_score) {
          known_score = total_score(seed);
          best = std::move(seed);
        }
      }
    }
    if (!best.empty()) {
      Trail trail = follow(*std::ranges::max_element(best, {}, &Match::score));
      (is_an_echo(trail, far_, microphone_) ? trails_.echoes : trails_.reversed)
          .push_back(std::move(trail));
    }
  }

 private:
  struct Peak {
    float likeness = 0.0F;
    std::int64_t offset = 0;
  };

  std::span<const Match> in_window(const Trail& trail) const {
    return {std::ranges::lower_bound(trail, block_, {}, &Match::block),
            std::ranges::lower_bound(trail, block_ + kWindowBlocks, {}, &Match::block)};
  }

  bool is_reversed(const Trail& seed) const {
    return !seed.empty() && std::ranges::any_of(trails_.reversed, [&](const Trail& trail) {
      const auto inside = in_window(trail);
      return !inside.empty() && std::abs(inside[0].offset - seed[0].offset) <= kLeastJump;
    });
  }

  /// The index of an offset of 0. Larger offsets come before it.
  std::int64_t origin() const { return block_ * kBlockRows + OnsetSearch::kWindowRows; }

  std::span<float> around(std::int64_t offset, std::int64_t rows) const {
    const auto at = [&](std::int64_t distance) {
      return likeness_.begin() +
             std::clamp<std::int64_t>(origin() - offset / Sketch::kRowSamples + distance, 0,
                                      std::ssize(likeness_));
    };
    return {at(-rows), at(rows + 1)};
  }

  /// Clears it, so that the next call finds another.
  Peak take_peak(std::span<float> among) {
    if (among.empty()) {
      return {};
    }
    const float& highest = *std::ranges::max_element(among);
    const Peak peak{highest, (origin() - (&highest - likeness_.data())) * Sketch::kRowSamples};
    std::ranges::fill(around(peak.offset, kRoughRows), 0.0F);
    return peak;
  }

  /// The window's matches near a rough offset that agree with the best one, if they are enough.
  Trail verify(std::int64_t offset) {
    Trail seed;
    for (std::int64_t block = block_; block < block_ + kWindowBlocks; ++block) {
      if (const auto match = correlator_.match(block, offset, kRoughRows * Sketch::kRowSamples)) {
        seed.push_back(*match);
      }
    }
    if (!seed.empty()) {
      std::erase_if(seed, [best = *std::ranges::max_element(seed, {}, &Match::score)](auto& match) {
        return std::abs(match.offset - best.offset) >
               Match::kMostSlip * (std::abs(match.block - best.block) + 1);
      });
    }
    return seed.size() >= kLeastMatches ? seed : Trail{};
  }

  Trail follow(const Match& seed) {
    Trail trail{seed};
    for (const std::int64_t step : {-1, 1}) {
      std::ranges::reverse(trail);
      for (std::int64_t gap = 1; gap <= kLongestGapBlocks; ++gap) {
        const std::int64_t block = trail.back().block + step * gap;
        if (block < 0 || block >= blocks()) {
          break;
        }
        const std::int64_t reach = std::max(kLeastJump, gap * Match::kMostSlip);
        if (const auto match = correlator_.match(block, trail.back().offset, reach)) {
          trail.push_back(*match);
          gap = 0;
        }
      }
    }
    return trail;
  }

  const Sketch& far_;
  const Sketch& microphone_;
  OnsetSearch onsets_;
  Correlator correlator_;
  Trails trails_;
  std::int64_t block_ = 0;  ///< The first of the window.
  std::span<float> likeness_;
};

}  // namespace

Trails find_trails(const Sketch& far, const Sketch& microphone, std::int64_t expected_offset,
                   const std::function<void(double)>& report) {
  TrailFinder finder(far, microphone);
  const std::int64_t step = kWindowBlocks / 2 * (1 + std::ssize(far.onsets) / kDenseRows);
  for (std::int64_t block = 0; block < finder.blocks(); block += step) {
    report(static_cast<double>(block) / finder.blocks());
    finder.search(block, expected_offset);
  }
  return finder.take();
}

}  // namespace mpfkf::cancel
