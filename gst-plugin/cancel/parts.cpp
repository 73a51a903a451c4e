#include "cancel/parts.h"

#include <algorithm>
#include <cmath>

namespace mpfkf::cancel {
namespace {

using Kind = Part::Kind;

/// The phase transform shows an echo however faint it is. One that is this much weaker than it was
/// counts as removed.
constexpr double kRemovedDb = 10.0;
/// Two matches that remain within this time lie in one sentence.
constexpr double kSentenceS = 2.0;
/// The element takes about this long to change its mind, so a shorter part says nothing.
constexpr double kShortestPartS = 1.5;
/// A hole in the far end is certain, and counts from this length on. A shorter one is a delay.
constexpr double kShortestHoleS = 0.5;

bool in_a_gap(const Input& input, double time_s) {
  return std::ranges::any_of(input.description.gaps, [=](const Span& gap) {
    return time_s >= gap.begin_s && time_s < gap.end_s;
  });
}

bool far_lacks(const Outcome& outcome, double time_s) {
  const Take& take = *(std::ranges::upper_bound(outcome.takes, time_s, {}, &Take::begin_s) - 1);
  const double far_s = time_s - take.shift_s;
  return far_s < 0.0 || far_s > std::min(take.far_end_s, outcome.far->length_s) ||
         in_a_gap(*outcome.far, far_s);
}

/// The match that remains at a time, or just after it if one also does just before.
const Match* remaining_at(const std::vector<Match>& remaining, double time_s) {
  const auto next = std::ranges::upper_bound(
      remaining, time_s, {}, [](const Match& match) { return seconds_of(match.end()); });
  if (next == remaining.end()) {
    return nullptr;
  }
  const bool bridged =
      next != remaining.begin() && seconds_of(next->begin() - next[-1].end()) <= kSentenceS;
  return bridged || seconds_of(next->begin()) <= time_s ? &*next : nullptr;
}

std::optional<Part> part_for(const Outcome& outcome, const Interval& interval) {
  const double middle_s = (interval.time.begin_s + interval.time.end_s) / 2;
  const Match* remaining = remaining_at(outcome.remaining, middle_s);
  if (remaining != nullptr && (!interval.echo_found || interval.reduction_db < kRemovedDb)) {
    return Part{Kind::kLeft, interval.time, {seconds_of(remaining->offset)}};
  }
  if (far_lacks(outcome, middle_s)) {
    return Part{Kind::kNoFar, interval.time};
  }
  if (!interval.far_active || in_a_gap(outcome.microphone, middle_s)) {
    return std::nullopt;
  }
  return interval.echo_found
             ? Part{Kind::kRemoved, interval.time, {interval.offset_s}, {interval.reduction_db}}
             : Part{Kind::kNoEcho, interval.time};
}

/// Joins `part` to the last one, if the same can be said of both.
void append(std::vector<Part>& parts, Part part) {
  Part* last = parts.empty() ? nullptr : &parts.back();
  if (last == nullptr || last->kind != part.kind ||
      (!part.offsets_s.empty() &&
       std::abs(part.offsets_s.front() - last->offsets_s.back()) > seconds_of(kLeastJump))) {
    parts.push_back(std::move(part));
    return;
  }
  last->time.end_s = part.time.end_s;
  std::ranges::copy(part.offsets_s, std::back_inserter(last->offsets_s));
  std::ranges::copy(part.reductions_db, std::back_inserter(last->reductions_db));
}

}  // namespace

std::vector<Part> divide(const Outcome& outcome) {
  std::vector<Part> all;
  for (const Interval& interval : outcome.intervals) {
    if (std::optional<Part> part = part_for(outcome, interval)) {
      append(all, std::move(*part));
    }
  }
  const auto length_s = [](const Part& part) { return part.time.end_s - part.time.begin_s; };
  const double longest_s =
      all.empty() ? 0.0 : length_s(*std::ranges::max_element(all, {}, length_s));
  std::vector<Part> parts;
  for (Part& part : all) {
    const double least_s = part.kind == Kind::kNoFar ? kShortestHoleS : kShortestPartS;
    if (length_s(part) >= std::min(least_s, longest_s)) {
      append(parts, std::move(part));
    }
  }
  double end_s = 0.0;
  for (auto part = parts.begin(); part != parts.end(); ++part) {
    part->time.begin_s = end_s;
    if (part + 1 == parts.end()) {
      part->time.end_s = outcome.microphone.length_s;
    } else if (part->kind == Kind::kRemoved || part->kind == Kind::kNoEcho) {
      part->time.end_s = part[1].time.begin_s;
    }
    end_s = part->time.end_s;
  }
  return parts;
}

}  // namespace mpfkf::cancel
