#include "cancel/plan.h"

#include <algorithm>

namespace mpfkf::cancel {
namespace {

/// The delays that are left to the element. It warns of a copy or a second microphone only
/// around 0, and doubts an echo that comes earlier. Its range ends 0.1 s after the latest.
constexpr double kEarliestDelayS = -0.03;
constexpr double kLatestDelayS = 1.4;
/// A far end that has to be moved gets this delay, which leaves room for a nearer loudspeaker.
constexpr double kMovedDelayS = 0.1;
/// The filter has settled after so many matches, or 16 s of echo.
constexpr std::size_t kRehearsedMatches = 32;
/// What the room is like later than this says little about the start.
constexpr double kLongestRehearsalS = 120.0;
/// Without an echo, this is enough to learn the noise, the voice's level, and that there is none.
constexpr double kPlainRehearsalS = 10.0;
/// A take begins no longer than this before its echo. Clocks drift meanwhile, and the rehearsal
/// cannot know by how much.
constexpr double kLongestLeadS = 2.0;

Take plain_take(double begin_s, double end_s, double shift_s) {
  return {.begin_s = begin_s,
          .end_s = end_s,
          .shift_s = shift_s,
          .rehearsal_end_s = std::min(end_s, begin_s + kPlainRehearsalS)};
}

double shift_for(const Stretch& stretch, double shift_so_far_s) {
  const double offset_s = seconds_of(stretch.matches.front().offset);
  const double delay_s = offset_s - shift_so_far_s;
  return delay_s >= kEarliestDelayS && delay_s <= kLatestDelayS ? shift_so_far_s
                                                                : offset_s - kMovedDelayS;
}

/// Ends the take of one stretch where the next one begins. If the offset grows, the far end lacks
/// that much, and the rest of the time between the two is shared evenly.
void end_take(Take& take, const Stretch& stretch, const Stretch& next) {
  const double offset_s = seconds_of(stretch.matches.back().offset);
  const double between_s = std::max(0.0, next.first_sound_s - stretch.last_sound_s);
  const double lacking_s =
      std::clamp(seconds_of(next.matches.front().offset) - offset_s, 0.0, between_s);
  const double middle_s = (stretch.last_sound_s + next.first_sound_s) / 2;
  take.end_s = std::clamp(middle_s + lacking_s / 2, take.begin_s, take.end_s);
  if (lacking_s > 0.0 && shift_for(next, take.shift_s) != take.shift_s) {
    take.far_end_s = take.end_s - lacking_s - offset_s;
  }
}

}  // namespace

std::vector<Take> plan(const std::vector<Stretch>& stretches, double length_s) {
  if (stretches.empty()) {
    return {plain_take(0.0, length_s, 0.0)};
  }
  std::vector<Take> takes;
  Take take;
  for (auto stretch = stretches.begin(); stretch != stretches.end(); ++stretch) {
    take = {.begin_s = take.end_s, .end_s = length_s, .shift_s = shift_for(*stretch, take.shift_s)};
    if (const double lead_s = stretch->first_sound_s - kLongestLeadS; lead_s > take.begin_s) {
      takes.push_back(plain_take(take.begin_s, lead_s, take.shift_s));
      take.begin_s = lead_s;
    }
    if (stretch + 1 != stretches.end()) {
      end_take(take, *stretch, stretch[1]);
    }
    const Match& enough =
        stretch->matches[std::min(kRehearsedMatches, stretch->matches.size()) - 1];
    take.rehearsal_end_s = std::min({seconds_of(enough.end()), stretch->last_sound_s, take.end_s,
                                     take.begin_s + kLongestRehearsalS});
    take.echo_begin_s = stretch->first_sound_s;
    takes.push_back(take);
  }
  return takes;
}

}  // namespace mpfkf::cancel
