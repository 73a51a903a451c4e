#include "interface/diagnosis_table.h"

#include <algorithm>
#include <array>

namespace mpfkf {
namespace {

using enum Diagnosis::Fault;

constexpr const char* kMendTheRate = "Mend the rate where it is set";

// After a change here, `./run reference` brings the manual up to date.
constexpr std::array kDiagnoses{
    Diagnosis{kWiring, [](const Stats& s) { return s.wiring == Wiring::kSwapped; },
              "The microphone is left alone: it and the reference look swapped, the reference is a "
              "second microphone, or the far side sends the microphone back.",
              "Give `far_sink` what the loudspeaker plays. On a headset there is nothing to do"},
    Diagnosis{kWiring, [](const Stats& s) { return s.wiring == Wiring::kSameSignal; },
              "The microphone and the reference are the same signal, so all of it is removed.",
              "If the reference is `@DEFAULT_MONITOR@` on Debian 12's PipeWire, name the monitor: "
              "`$(pactl get-default-sink).monitor`. If you have mixed it into the microphone "
              "yourself, there is nothing to do"},
    Diagnosis{kWiring, [](const Stats& s) { return s.wiring == Wiring::kSecondMicrophone; },
              "The reference seems to be a second microphone, so the talker is taken for an echo.",
              "Give `far_sink` what the loudspeaker plays"},
    Diagnosis{kRate, [](const Stats& s) { return s.reference_speed > 1.0; },
              "No echo can be cancelled: the reference runs 9% faster than its echo, as if "
              "44100 Hz were given as 48000 Hz.",
              kMendTheRate},
    Diagnosis{kRate, [](const Stats& s) { return s.reference_speed < 1.0; },
              "No echo can be cancelled: the reference runs 8% slower than its echo, as if "
              "48000 Hz were given as 44100 Hz.",
              kMendTheRate},
    Diagnosis{kLateReference, [](const Stats& s) { return s.reference_late_s > 0.0; },
              "The reference arrives after its echo, and must come before it is played.",
              "Tee it off before the sink, with no jitter buffer or clock sync between the tee and "
              "`far_sink`. If it is captured, set `far-source=monitor`"},
    Diagnosis{kNone, [](const Stats& s) { return !s.reference_active; },
              "The reference is silent or missing.",
              "Link `far_sink`. Check that a monitor is that of the device that plays"},
    Diagnosis{kNone, [](const Stats& s) { return !s.echo_found; },
              "No echo of the reference is found.",
              "On a headset there is none. Otherwise the reference is not what is played, it is "
              "more than 0.5 s late, or the delay is above 1.5 s and must be given in `delay`"},
    Diagnosis{kNone, [](const Stats& s) { return s.clipping; }, "The microphone clips.",
              "Lower its gain, or the loudspeaker's volume"},
    Diagnosis{kNone, [](const Stats& s) { return s.tail_too_long; },
              "The echo outlasts the filter.",
              "Raise `partition-count`, or load the preset `conference-room`"},
    Diagnosis{kNone, [](const Stats& s) { return !s.converged; }, "The filter is learning.",
              "If that lasts, the echo is not linear. Lower the volume, turn off any gain control "
              "or noise suppression before `near_sink`, or set `suppression=high`"},
    Diagnosis{kNone, [](const Stats& /*stats*/) { return true; }, "The filter has converged.",
              "If echo is left, set `suppression=high`"},
};

}  // namespace

std::span<const Diagnosis> all_diagnoses() {
  return kDiagnoses;
}

const Diagnosis& diagnose(const Stats& stats) {
  return *std::ranges::find_if(kDiagnoses, [&](const Diagnosis& row) { return row.holds(stats); });
}

}  // namespace mpfkf
