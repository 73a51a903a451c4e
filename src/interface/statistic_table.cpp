#include "interface/statistic_table.h"

#include <array>
#include <cmath>

namespace mpfkf {
namespace {

template <auto kMember>
Statistic::Value plain(const Stats& stats) {
  return stats.*kMember;
}

template <typename Whole, auto kSeconds>
Statistic::Value nanoseconds(const Stats& stats) {
  return static_cast<Whole>(std::llround(1e9 * stats.*kSeconds));
}

// After a change here, `./run reference` brings the manual and mpfkf.h up to date.
constexpr std::array kStatistics{
    Statistic{"erle", plain<&Stats::erle_db>,
              "The microphone over the linear filter's output, in dB"},
    Statistic{"reduction", plain<&Stats::reduction_db>,
              "The microphone over the final output, in dB"},
    Statistic{"delay", nanoseconds<std::int64_t, &Stats::delay_s>,
              "From a reference sample to its echo, in ns, beyond any latency of the pipeline"},
    Statistic{"drift", plain<&Stats::drift_ppm>, "In ppm; positive where the delay grows"},
    Statistic{"converged", plain<&Stats::converged>, "The filter has learnt the room"},
    Statistic{"echo-found", plain<&Stats::echo_found>,
              "The microphone holds an echo of the reference"},
    Statistic{"near-active", plain<&Stats::near_active>,
              "The near end talks. Always false with `suppression=off`, unless `voice-detection`, "
              "`noise-suppression` or `gain-control` is set"},
    Statistic{"voice-probability", plain<&Stats::voice_probability>,
              "From 0 to 1, that the near end talks in the last 8 ms, for a threshold of your own. "
              "It is 0 wherever `near-active` is always false"},
    Statistic{"reference-active", plain<&Stats::reference_active>,
              "The reference has held sound in the last two seconds"},
    Statistic{"reference-missing", plain<&Stats::reference_missing>,
              "Frames of reference that were not there when needed, and were taken as silence"},
    Statistic{"reference-late", nanoseconds<std::uint64_t, &Stats::reference_late_s>,
              "How much too late the reference arrives for its echo to be cancelled, in ns"},
    Statistic{"clipping", plain<&Stats::clipping>,
              "The microphone has reached full scale in the last two seconds"},
    Statistic{"tail-too-long", plain<&Stats::tail_too_long>,
              "The echo outlasts the filter enough to limit the cancellation"},
    Statistic{"noise-level", plain<&Stats::noise_level_db>,
              "The RMS of the steady background before any is removed, in dBFS. It is -127 "
              "wherever `near-active` is always false"},
    Statistic{"gain", plain<&Stats::gain_db>,
              "What gain control applies, without its limiter, in dB"},
};

}  // namespace

std::span<const Statistic> all_statistics() {
  return kStatistics;
}

}  // namespace mpfkf
