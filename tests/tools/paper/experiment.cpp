// The measuring half of ./run paper.

#include <cmath>
#include <map>
#include <stdexcept>

#include "support/measures.h"
#include "tools/common/program.h"
#include "tools/common/raw_file.h"
#include "tools/paper/learning.h"

namespace mpfkf::test {
namespace {

using Forms = std::span<const std::string>;

/// Means over trials, by name.
class Means {
 public:
  explicit Means(unsigned trials) : trials_(trials) {}

  template <typename Numbers>
  void add(const std::string& name, const Numbers& numbers) {
    std::vector<double>& mean = means_[name];
    mean.resize(numbers.size());
    for (std::size_t n = 0; n < mean.size(); ++n) {
      mean[n] += static_cast<double>(numbers[n]) / trials_;
    }
  }

  void print() const {
    for (const auto& [name, mean] : means_) {
      print_row(name, mean);
    }
  }

 private:
  unsigned trials_;
  std::map<std::string, std::vector<double>> means_;
};

/// Ratios of energies, so that they can be averaged.
std::vector<double> from_decibels(std::vector<double> values) {
  for (double& value : values) {
    value = std::pow(10.0, value / 10);
  }
  return values;
}

void run_trial(const Problem& problem, Forms forms, Means& means) {
  const double seconds =
      1.0 * (problem.far.size() - problem.far.size() % kCurveStep) / PaperExample::kRateHz;
  const auto add = [&](const std::string& name, Samples taps, Samples error) {
    const During last_quarter{PaperExample::kRateHz, 0.75 * seconds, seconds};
    means.add(name + "/taps", taps);
    means.add(name + "/residual",
              from_decibels({-erle_db(problem.microphone, error, last_quarter)}));
  };

  add("Wiener", problem.wiener_solution, problem.wiener_error());
  for (const std::string& form : forms) {
    const Outcome outcome = learn(form, problem);
    add(form, outcome.taps, outcome.error);
    means.add(form + "/misalignment", from_decibels(outcome.misalignment_db));
  }
}

void run_on_noise(const Arguments& arguments) {
  const unsigned trials = std::stoul(arguments[1]);
  Means means(trials);
  for (unsigned seed = 0; seed < trials; ++seed) {
    Problem problem = noise_problem(std::stod(arguments[2]), seed);
    problem.transition_factor = std::stod(arguments[3]);
    run_trial(problem, Forms(arguments).subspan(4), means);
  }
  means.print();
}

void run_on_files(const Arguments& arguments) {
  Means means(1);
  run_trial({.far = read_raw(arguments[1]),
             .microphone = read_raw(arguments[2]),
             .wiener_solution = read_raw(arguments[3]),
             .block_length = std::stoul(arguments[4]),
             .noise_variance = std::stod(arguments[5]),
             .initial_covariance = std::stod(arguments[6])},
            Forms(arguments).subspan(7), means);
  means.print();
}

int run(const Arguments& arguments) {
  if (arguments.size() > 4 && arguments[0] == "noise") {
    run_on_noise(arguments);
  } else if (arguments.size() > 7 && arguments[0] == "files") {
    run_on_files(arguments);
  } else {
    throw std::invalid_argument(
        "usage: experiment noise TRIALS SECONDS A FORM...\n"
        "       experiment files FAR MICROPHONE WIENER L NOISE_VARIANCE P0 FORM...");
  }
  print_value("step_s", 1.0 * kCurveStep / PaperExample::kRateHz);
  return 0;
}

}  // namespace
}  // namespace mpfkf::test

int main(int argc, char** argv) {
  return mpfkf::test::run_main(argc, argv, mpfkf::test::run);
}
