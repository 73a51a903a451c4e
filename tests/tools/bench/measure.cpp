// The measuring half of ./run bench. meter.py passes the calls, and reads the rows printed here.

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <stdexcept>

#include "support/memory.h"
#include "tools/bench/contenders.h"
#include "tools/bench/cpu_clock.h"
#include "tools/common/live_element.h"
#include "tools/common/program.h"
#include "tools/common/raw_file.h"

namespace mpfkf::test {
namespace {

constexpr const char* kUsage =
    "usage: measure PLUGIN time SECONDS SLICE_SECONDS ROUNDS COPIES TRIAL...\n"
    "       measure PLUGIN memory|start SECONDS TRIAL\n"
    "where a TRIAL is CONTENDER RATE FAR_CHANNELS MICROPHONE_CHANNELS FAR_FILE MICROPHONE_FILE";
constexpr std::size_t kWordsPerTrial = 6;

using Words = std::span<const std::string>;

struct Trial {
  explicit Trial(Words words)
      : contender{words[0], std::stoi(words[1]), std::stoul(words[2]), std::stoul(words[3])},
        far(read_raw(words[4])),
        near(read_raw(words[5])) {}

  double seconds() const {
    return 1.0 *
           std::min(far.size() / contender.far_channels, near.size() / contender.near_channels) /
           contender.rate_hz;
  }

  Contender contender;
  Signal far;
  Signal near;
};

/// Copies of a contender that take turns, a buffer at a time, as the calls on a server do. Each
/// plays `seconds` from another part of the trial's call.
class Players {
 public:
  Players(const Trial& trial, double seconds, std::size_t copies) : trial_(trial) {
    if (seconds > trial.seconds()) {
      throw std::invalid_argument("the call is shorter than the time to play");
    }
    for (std::size_t copy = 0; copy < copies; ++copy) {
      players_.push_back({make_canceller(trial.contender),
                          frames((trial.seconds() - seconds) * copy / copies, rate_hz())});
    }
    step_ = players_.at(0).canceller->frame_count();
    out_.resize(step_ * trial.contender.near_channels);
  }

  double step_s() const { return 1.0 * step_ / rate_hz(); }
  Samples last_output() const { return out_; }

  void play_until(double time_s) {
    const std::size_t far_channels = trial_.contender.far_channels;
    const std::size_t near_channels = trial_.contender.near_channels;
    for (const std::size_t end = frames(time_s, rate_hz()); played_ + step_ <= end;
         played_ += step_) {
      for (const auto& [canceller, start] : players_) {
        const std::size_t frame = start + played_;
        canceller->process(Samples(trial_.far).subspan(frame * far_channels, step_ * far_channels),
                           Samples(trial_.near).subspan(frame * near_channels, out_.size()), out_);
      }
    }
  }

 private:
  struct Player {
    std::unique_ptr<Canceller> canceller;
    std::size_t start;
  };

  int rate_hz() const { return trial_.contender.rate_hz; }

  const Trial& trial_;
  std::vector<Player> players_;
  std::size_t step_ = 0;
  std::size_t played_ = 0;
  Signal out_;
};

/// Prints, for each trial, the least time that each slice of the call took in any round. Every
/// round does the same work, so what varies is the machine, and that only ever adds. The trials
/// take turns slice by slice, to meet the same machine. A slice of 0 s is one buffer.
void time_trials(const std::vector<Trial>& trials, double seconds, double slice_s, int rounds,
                 std::size_t copies) {
  if (slice_s == 0.0) {
    slice_s = Players(trials.at(0), seconds, 1).step_s();
  }
  const CpuClock clock;
  const auto slices = static_cast<std::size_t>(seconds / slice_s + 1e-6);
  std::vector least(trials.size(), std::vector(slices, std::numeric_limits<double>::infinity()));
  for (int round = 0; round < rounds; ++round) {
    std::vector<Players> players;
    players.reserve(trials.size());
    for (const Trial& trial : trials) {
      players.emplace_back(trial, seconds, copies);
    }
    for (std::size_t slice = 0; slice < slices; ++slice) {
      for (std::size_t i = 0; i < trials.size(); ++i) {
        const double taken = clock.seconds([&] { players[i].play_until((slice + 1) * slice_s); });
        least[i][slice] = std::min(least[i][slice], taken);
      }
    }
  }
  for (std::size_t i = 0; i < trials.size(); ++i) {
    print_row(std::to_string(i), least[i]);
  }
}

/// The first instance leaves behind what a process has once: GLib's types and FFTW's planner.
void weigh(const Trial& trial, double seconds) {
  Players(trial, seconds, 1).play_until(seconds);
  const double before = heap_mib();
  Players players(trial, seconds, 1);
  double peak = 0.0;
  for (int step = 1; step * players.step_s() <= seconds; ++step) {
    players.play_until(step * players.step_s());
    peak = std::max(peak, heap_mib() - before);
  }
  print_value("heap", peak);
}

/// The first instance in the process, from nothing to its first sound.
void time_start(const Trial& trial, double seconds) {
  std::unique_ptr<Players> players;
  print_value("start", CpuClock().seconds([&] {
    players = std::make_unique<Players>(trial, seconds, 1);
    for (int step = 1; std::ranges::max(players->last_output()) == 0.0F; ++step) {
      if (step * players->step_s() > seconds) {
        throw std::runtime_error("'" + trial.contender.name + "' puts out no sound");
      }
      players->play_until(step * players->step_s());
    }
  }));
}

std::vector<Trial> read_trials(const Arguments& arguments, std::size_t first) {
  if (arguments.size() <= first || (arguments.size() - first) % kWordsPerTrial != 0) {
    throw std::invalid_argument(kUsage);
  }
  std::vector<Trial> trials;
  for (std::size_t word = first; word < arguments.size(); word += kWordsPerTrial) {
    trials.emplace_back(Words(arguments).subspan(word, kWordsPerTrial));
  }
  return trials;
}

int run(const Arguments& arguments) {
  const std::string job = arguments.size() > 1 ? arguments[1] : "";
  const std::vector<Trial> trials = read_trials(arguments, job == "time" ? 6 : 3);
  const double seconds = std::stod(arguments[2]);
  load_plugin(arguments[0]);
  if (job == "time") {
    time_trials(trials, seconds, std::stod(arguments[3]), std::stoi(arguments[4]),
                std::stoul(arguments[5]));
  } else if (job == "memory") {
    weigh(trials[0], seconds);
  } else if (job == "start") {
    time_start(trials[0], seconds);
  } else {
    throw std::invalid_argument(kUsage);
  }
  return 0;
}

}  // namespace
}  // namespace mpfkf::test

int main(int argc, char** argv) {
  return mpfkf::test::run_main(argc, argv, mpfkf::test::run);
}
