#include "cancel/align/alignment.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mpfkf::cancel {
namespace {

/// A match is worth the logarithm of its score over this, which is about the highest peak of noise.
/// So two loudspeakers that are in turn a little louder cause no jumps.
constexpr float kWorthlessScore = 3.0F;
/// As much as two clear matches are worth, or five faint ones.
constexpr double kJumpCost = 3.0;

/// Viterbi's algorithm, with a state for each trail.
Trail best_path(const std::vector<Trail>& trails) {
  struct Step {
    const Match* match;
    std::size_t trail;
    const Step* previous = nullptr;
    double worth = 0.0;
  };
  std::vector<Step> steps;
  for (std::size_t trail = 0; trail < trails.size(); ++trail) {
    for (const Match& match : trails[trail]) {
      steps.push_back({&match, trail});
    }
  }
  std::ranges::sort(steps, {}, [](const Step& s) { return std::pair(s.match->block, s.trail); });

  const auto worth = [](const Step* step) { return step != nullptr ? step->worth : 0.0; };
  std::vector<const Step*> latest(trails.size());
  const Step* best = nullptr;
  const Step* best_before = nullptr;  // In an earlier block.
  std::int64_t block = -1;
  for (Step& step : steps) {
    if (std::exchange(block, step.match->block) != step.match->block) {
      best_before = best;
    }
    const double staying = worth(latest[step.trail]);
    const double jumping = worth(best_before) - kJumpCost;
    step.previous = jumping > staying ? best_before : latest[step.trail];
    step.worth = std::max(staying, jumping) + std::log(step.match->score / kWorthlessScore);
    latest[step.trail] = &step;
    best = step.worth > worth(best) ? &step : best;
  }
  Trail path;
  for (; best != nullptr; best = best->previous) {
    path.push_back(*best->match);
  }
  std::ranges::reverse(path);
  return path;
}

/// Where the sound of `match` ends, going forwards or backwards from it. That is the most likely
/// change point: up to there, subtracting the far end lowers the microphone's energy the most.
double edge_s(const Sketch& far, const Sketch& microphone, const Match& match, bool forwards) {
  constexpr std::int64_t kSpan = 2 * Match::kLength;
  const std::int64_t begin = forwards ? match.begin() : match.end() - kSpan;
  std::vector<float> played(kSpan);
  std::vector<float> heard(kSpan);
  far.read(begin - match.offset, played);
  microphone.read(begin, heard);
  double saved = 0.0;
  double most = 0.0;
  std::int64_t length = 0;
  for (std::int64_t count = 0; count < kSpan; ++count) {
    const std::int64_t n = forwards ? count : kSpan - 1 - count;
    const float echo = match.gain * played[n];
    saved += echo * (2.0F * heard[n] - echo);
    if (saved > most) {
      most = saved;
      length = count + 1;
    }
  }
  return seconds_of(forwards ? begin + length : begin + kSpan - length);
}

}  // namespace

Alignment align(const Sketch& far, const Sketch& microphone, double expected_offset_s,
                const std::function<void(double)>& report) {
  const std::int64_t expected = std::llround(expected_offset_s * Sketch::kRateHz);
  const Trails trails = find_trails(far, microphone, expected, report);
  std::vector<Stretch> stretches;
  for (const Match& match : best_path(trails.echoes)) {
    if (stretches.empty() ||
        std::abs(match.offset - stretches.back().matches.back().offset) > kLeastJump) {
      stretches.emplace_back();
    }
    stretches.back().matches.push_back(match);
  }
  for (Stretch& stretch : stretches) {
    stretch.first_sound_s = edge_s(far, microphone, stretch.matches.front(), false);
    stretch.last_sound_s = edge_s(far, microphone, stretch.matches.back(), true);
  }
  return {std::move(stretches), !trails.reversed.empty()};
}

}  // namespace mpfkf::cancel
