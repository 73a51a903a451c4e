#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace mpfkf::test {

/// Means over a stretch of the call, and the process's memory at its end.
struct Period {
  double steady_db = 0.0;      ///< Echo removed while the far end talks alone, after its pause.
  double after_move_db = 0.0;  ///< Echo removed once the device has moved.
  double voice_db = 0.0;       ///< Voice fidelity in double talk.
  double heap_mib = 0.0;
  double resident_mib = 0.0;
};

/// What is wrong with a call that began and ended like this; nothing if all is well.
inline std::vector<std::string> complaints(const Period& first, const Period& last,
                                           double period_hours) {
  constexpr double kLeastSteadyDb = 20.0;
  // 1 dB for an hour. The mean over a shorter time scatters more.
  const double tolerance_db = 1.0 / std::sqrt(period_hours);
  // A leak of one byte for each buffer comes to 8 MiB in a day.
  constexpr double kHeapToleranceMib = 0.1;
  constexpr double kResidentToleranceMib = 2.0;

  std::vector<std::string> found;
  const auto require = [&](bool holds, const char* complaint) {
    if (!holds) {
      found.emplace_back(complaint);
    }
  };
  require(first.steady_db >= kLeastSteadyDb, "the echo is not cancelled to begin with");
  require(last.steady_db >= first.steady_db - tolerance_db, "less echo is removed at the end");
  require(last.after_move_db >= first.after_move_db - tolerance_db,
          "a move is followed more slowly at the end");
  require(last.voice_db >= first.voice_db - tolerance_db, "less of the voice is kept at the end");
  require(last.heap_mib <= first.heap_mib + kHeapToleranceMib, "the heap has grown");
  require(last.resident_mib <= first.resident_mib + kResidentToleranceMib,
          "resident memory has grown");
  return found;
}

}  // namespace mpfkf::test
