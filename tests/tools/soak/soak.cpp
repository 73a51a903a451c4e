// ./run soak: plays a long call through the element, and holds its end against its beginning.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include "support/measures.h"
#include "support/memory.h"
#include "tools/common/live_element.h"
#include "tools/common/program.h"
#include "tools/soak/programme.h"
#include "tools/soak/verdict.h"

namespace mpfkf::test {
namespace {

constexpr int kRateHz = Programme::kRateHz;
constexpr std::size_t kBufferFrames = kRateHz / 100;
constexpr double kLongestLatencyS = 0.1;

class Call {
 public:
  Call() { element_.output().reserve(frames(2 * Programme::kSceneS, kRateHz)); }

  Period play(std::size_t repeats) {
    const auto& scenes = programme_.scenes();
    const double weight =
        1.0 / repeats / std::ranges::count(scenes, Programme::Kind::kMove, &Programme::Scene::kind);
    const double end_s = Programme::kSceneS - kLongestLatencyS;
    Period period;
    for (std::size_t played = 0; played < repeats * scenes.size(); ++played) {
      const Programme::Scene& scene = scenes[played % scenes.size()];
      const Samples output = play(scene);
      if (scene.kind == Programme::Kind::kMonologue) {
        period.steady_db += weight * erle_db(scene.microphone, output, {kRateHz, 0, end_s});
      } else if (scene.kind == Programme::Kind::kMove) {
        period.after_move_db +=
            weight * erle_db(scene.microphone, output, {kRateHz, Programme::kMoveS, end_s});
      } else if (scene.kind == Programme::Kind::kDoubleTalk) {
        period.voice_db += weight * voice_fidelity_db(scene.voice, output, {kRateHz, 0, end_s});
      }
    }
    period.heap_mib = heap_mib();
    period.resident_mib = resident_mib();
    return period;
  }

 private:
  /// Returns the scene's output, but for its last frames, which the element still holds.
  Samples play(const Programme::Scene& scene) {
    const auto buffer = [](Samples signal, std::size_t start) {
      return signal.subspan(start, std::min(kBufferFrames, signal.size() - start));
    };
    Signal& output = element_.output();
    output.clear();
    for (std::size_t start = 0; start < scene.microphone.size(); start += kBufferFrames) {
      if (start < scene.far.size()) {
        element_.push_far(buffer(scene.far, start));
      }
      element_.push_near(buffer(scene.microphone, start));
    }
    const std::size_t earlier = held_;
    held_ += scene.microphone.size() - output.size();
    if (held_ > frames(kLongestLatencyS, kRateHz)) {
      throw std::runtime_error("the output has not as many samples as the microphone");
    }
    return Samples(output).subspan(earlier);
  }

  Programme programme_;
  LiveElement element_{{.rate_hz = kRateHz, .s16 = true}};
  std::size_t held_ = 0;
};

double parse_hours(const std::string& text) {
  char* end = nullptr;
  const double hours = std::strtod(text.c_str(), &end);
  if (*end != '\0' || !(hours >= 0.2 && hours <= 10000)) {
    throw std::invalid_argument("HOURS is '" + text + "', and must be a number from 0.2 to 10000");
  }
  return hours;
}

int run(const Arguments& arguments) {
  if (arguments.empty() || arguments.size() > 2) {
    throw std::invalid_argument("usage: ./run soak [HOURS]");
  }
  const double hours = arguments.size() == 2 ? parse_hours(arguments[1]) : 24.0;
  const std::size_t repeats = hours >= 2 ? Programme::kRepeatsPerHour : 1;
  const double period_hours = 1.0 * repeats / Programme::kRepeatsPerHour;
  load_plugin(arguments[0]);

  Call call;
  Period first;
  Period last;
  std::puts(" Hour  Echo removed, dB  After a move, dB  Voice kept, dB  Heap, MiB  Resident, MiB");
  for (int period = 1; period <= std::lround(hours / period_hours); ++period) {
    last = call.play(repeats);
    first = period == 1 ? last : first;
    std::printf("%5g %17.2f %17.2f %15.2f %10.3f %14.1f\n", period * period_hours, last.steady_db,
                last.after_move_db, last.voice_db, last.heap_mib, last.resident_mib);
    std::fflush(stdout);
  }

  const std::vector<std::string> found = complaints(first, last, period_hours);
  for (const std::string& complaint : found) {
    std::printf("FAILED: %s\n", complaint.c_str());
  }
  if (found.empty()) {
    std::puts("Passed: memory is flat, and the end of the call is as clean as its beginning.");
  }
  return found.empty() ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace
}  // namespace mpfkf::test

int main(int argc, char** argv) {
  return mpfkf::test::run_main(argc, argv, mpfkf::test::run);
}
