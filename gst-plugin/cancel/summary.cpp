#include "cancel/summary.h"

#include <algorithm>
#include <cmath>

#include "cancel/parts.h"

namespace mpfkf::cancel {
namespace {

using Kind = Part::Kind;

/// A near-end voice lowers the reduction for seconds, so the median would tell of the talk.
constexpr double kReductionQuantile = 0.75;
/// A lower figure than this tells of the near end more than of the echo.
constexpr double kTellingDb = 10.0;
constexpr const char* kNoEchoFound = "No echo of the far end was found in the microphone.";
/// A file that is damaged throughout gets no more lines than this.
constexpr std::size_t kMostGaps = 10;
/// The tracks of a whole file end within this of each other.
constexpr double kLengthToleranceS = 1.0;

double quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

/// As a player shows it: 0:07.5 or 1:02:07.5.
std::string clock_time(double seconds) {
  const auto tenths = static_cast<int>(std::lround(10 * seconds));
  const int minutes = tenths / 600;
  const double rest_s = tenths % 600 / 10.0;
  return gst::StringPtr(minutes < 60
                            ? g_strdup_printf("%d:%04.1f", minutes, rest_s)
                            : g_strdup_printf("%d:%02d:%04.1f", minutes / 60, minutes % 60, rest_s))
      .get();
}

std::string text_of(const Span& span) {
  return clock_time(span.begin_s) + " to " + clock_time(span.end_s);
}

void print_part(const Part& part) {
  const double offset_s = part.offsets_s.empty() ? 0.0 : quantile(part.offsets_s, 0.5);
  g_print("  %s: ", text_of(part.time).c_str());
  switch (part.kind) {
    case Kind::kRemoved:
      return g_print("echo at an offset of %.3f s, %.1f dB removed\n", offset_s,
                     quantile(part.reductions_db, kReductionQuantile));
    case Kind::kLeft:
      return g_print("echo at an offset of %.3f s, not removed\n", offset_s);
    case Kind::kNoEcho:
      return g_print("no echo found\n");
    case Kind::kNoFar:
      return g_print("the far end is missing, so any echo is not removed\n");
  }
}

// One figure is given only where it holds for the whole recording.
void print_parts(const std::vector<Part>& parts, double length_s) {
  std::vector<double> reductions_db;
  double removed_s = 0.0;
  for (const Part& part : parts) {
    std::ranges::copy(part.reductions_db, std::back_inserter(reductions_db));
    removed_s += part.kind == Kind::kRemoved ? part.time.end_s - part.time.begin_s : 0.0;
  }
  const auto count = [&](Kind kind) { return std::ranges::count(parts, kind, &Part::kind); };
  if (count(Kind::kNoFar) == std::ssize(parts)) {
    g_print("Echo removed: none. The far end is silent.\n");
  } else if (count(Kind::kRemoved) == 0) {
    g_print("Echo removed: none. %s\n",
            count(Kind::kLeft) == 0 ? kNoEchoFound : "The echo is still there.");
  } else if (count(Kind::kRemoved) < std::ssize(parts)) {
    g_print("Echo removed: in %s of the recording's %s\n", clock_time(removed_s).c_str(),
            clock_time(length_s).c_str());
  } else {
    g_print("Echo removed: %.1f dB\n", quantile(reductions_db, kReductionQuantile));
    if (parts.size() == 1) {
      g_print("Delay: %.1f ms\n", 1000 * quantile(parts[0].offsets_s, 0.5));
    }
  }
  std::ranges::for_each(parts, print_part);
  if (std::ranges::any_of(parts, [](const Part& part) {
        return part.kind == Kind::kRemoved &&
               quantile(part.reductions_db, kReductionQuantile) < kTellingDb;
      })) {
    g_print("The figures compare the whole microphone with the output, so a voice lowers them.\n");
  }
}

void warn(const std::string& text) {
  g_printerr("Warning: %s\n", text.c_str());
}

void warn_of_damage(const Input& whole, const std::string& role) {
  const Source::Description& input = whole.description;
  for (const Span& gap : std::span(input.gaps).first(std::min(input.gaps.size(), kMostGaps))) {
    warn(input.name + ": " + role + " is damaged or has a gap from " + text_of(gap) +
         ". That is taken as silence.");
  }
  if (input.gaps.size() > kMostGaps) {
    warn(input.name + ": there are " + std::to_string(input.gaps.size() - kMostGaps) +
         " more such places, up to " + clock_time(input.gaps.back().end_s) + ".");
  }
  if (whole.length_s < input.stated_length_s - kLengthToleranceS) {
    warn(input.name + ": " + role + " ends at " + clock_time(whole.length_s) +
         ", though the file says that it lasts " + clock_time(input.stated_length_s) + ".");
  }
}

}  // namespace

void print_summary(const Outcome& outcome) {
  if (outcome.reversed) {
    g_print("Echo removed: none. %s\n", kNoEchoFound);
    warn("The microphone is left alone: " + outcome.far->description.name + " holds an echo of " +
         outcome.microphone.description.name +
         ". Either the far side sent it back, or the two are swapped: FAR comes first.");
  } else if (outcome.far) {
    const std::vector<Part> parts = divide(outcome);
    print_parts(parts, outcome.microphone.length_s);
    warn_of_damage(*outcome.far, "the far end");
    if (!parts.empty() && parts.back().kind == Kind::kNoFar) {
      warn(outcome.far->description.name + " ends early: the microphone has no far end from " +
           text_of(parts.back().time) + ".");
    }
  }
  warn_of_damage(outcome.microphone, "the microphone");
  std::ranges::for_each(outcome.warnings, warn);
  if (std::ranges::any_of(outcome.intervals, &Interval::clipping)) {
    warn("The microphone clips. Record it at a lower level.");
  }
  const auto count = [&](auto flag) { return std::ranges::count(outcome.intervals, true, flag); };
  if (2 * count(&Interval::tail_too_long) > count(&Interval::echo_found)) {
    warn("The echo outlasts the filter. Try --preset conference-room.");
  }
}

}  // namespace mpfkf::cancel
