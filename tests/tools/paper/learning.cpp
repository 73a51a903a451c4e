#include "tools/paper/learning.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>

#include "echo_canceller.h"
#include "support/measures.h"
#include "tools/paper/fblms.h"
#include "tools/paper/paper_filter.h"

namespace mpfkf::test {
namespace {

constexpr float kStepBound = 2.0F;  // c, as in the element.
constexpr double kNoiseInitialCovariance = 1.0;

struct Form {
  std::string_view name;
  Algorithm algorithm;
  std::optional<float> step_bound;  ///< Absent where the statistics are estimated.
  bool partitioned = true;
};

constexpr std::array kForms{
    Form{"FKF", Algorithm::kPfkf, INFINITY, false},
    Form{"PFKF", Algorithm::kPfkf, INFINITY},
    Form{"literal", Algorithm::kMpfkfFull, INFINITY},
    Form{"mpfkf-full", Algorithm::kMpfkfFull, kStepBound},
    Form{"mpfkf", Algorithm::kMpfkf, kStepBound},
    Form{"element pfkf", Algorithm::kPfkf, std::nullopt},
    Form{"element mpfkf-full", Algorithm::kMpfkfFull, std::nullopt},
    Form{"element mpfkf", Algorithm::kMpfkf, std::nullopt},
};

const Form& form_named(std::string_view name) {
  const auto* form = std::ranges::find(kForms, name, &Form::name);
  if (form == kForms.end()) {
    throw std::invalid_argument("there is no form '" + std::string(name) + "'");
  }
  return *form;
}

/// The engine's filter with the interface of Fblms.
class MonoKalman {
 public:
  MonoKalman(const FilterConfig& config, const KnownStatistics& known) : filter_(config, known) {}

  Samples process(Samples far, Samples microphone) { return filter_.process({far}, microphone); }
  Signal taps() { return filter_.taps(); }

 private:
  PaperFilter filter_;
};

/// The same for the element's whole engine, at a fixed delay of 0 and without its suppressor. Its
/// filter relies on the observer to take back what it learns from noise before the far end talks.
class LinearEngine {
 public:
  LinearEngine(const FilterConfig& config, double transition_factor)
      : engine_(Config{.sample_rate_hz = config.sample_rate_hz,
                       .partition_count = config.partition_count,
                       .block_length = config.block_length,
                       .algorithm = config.algorithm},
                Controls{.transition_factor = transition_factor,
                         .suppression = Suppression::kOff,
                         .auto_delay = false,
                         .drift_compensation = false}),
        error_(config.block_length) {}

  Samples process(Samples far, Samples microphone) {
    engine_.write_reference(engine_.position(), far);
    engine_.process(microphone, error_);
    return error_;
  }

  Signal taps() const { return engine_.echo_path(0, 0); }

 private:
  EchoCanceller engine_;
  Signal error_;
};

template <typename Filter>
Outcome follow(Filter filter, std::size_t block_length, const Problem& problem) {
  Outcome outcome;
  const std::size_t end = problem.far.size() / kCurveStep * kCurveStep;
  for (std::size_t n = 0; n < end; n += block_length) {
    const auto error = filter.process(Samples(problem.far).subspan(n, block_length),
                                      Samples(problem.microphone).subspan(n, block_length));
    outcome.error.insert(outcome.error.end(), error.begin(), error.end());
    if (outcome.error.size() % kCurveStep == 0) {
      outcome.taps = filter.taps();
      outcome.misalignment_db.push_back(misalignment_db(outcome.taps, problem.wiener_solution));
    }
  }
  return outcome;
}

}  // namespace

Signal Problem::wiener_error() const {
  Signal error = convolved(far, wiener_solution);
  std::ranges::transform(microphone, error, error.begin(), std::minus());
  return error;
}

Problem noise_problem(double seconds, unsigned seed, std::size_t partition_count) {
  const PaperExample example(seconds, seed, kSpeechLevelDb);
  return {.far = example.far,
          .microphone = example.microphone,
          .wiener_solution = example.wiener_solution(partition_count * PaperExample::kBlockLength),
          .block_length = PaperExample::kBlockLength,
          .noise_variance = example.noise_variance,
          .initial_covariance = kNoiseInitialCovariance};
}

Outcome learn(std::string_view form, const Problem& problem) {
  const std::size_t taps = problem.wiener_solution.size();
  if (taps == 0 || kCurveStep % taps != 0 || taps % problem.block_length != 0 ||
      problem.far.size() < kCurveStep || problem.far.size() != problem.microphone.size()) {
    throw std::invalid_argument("the lengths of block, filter and signals do not fit each other");
  }
  if (form == "FBLMS") {
    return follow(Fblms(taps, problem.noise_variance), taps, problem);
  }
  const Form& kalman = form_named(form);
  const std::size_t length = kalman.partitioned ? problem.block_length : taps;
  const FilterConfig config{.sample_rate_hz = PaperExample::kRateHz,
                            .block_length = length,
                            .partition_count = taps / length,
                            .algorithm = kalman.algorithm};
  if (!kalman.step_bound) {
    return follow(LinearEngine(config, problem.transition_factor), length, problem);
  }
  const KnownStatistics known{.initial_covariance = static_cast<float>(problem.initial_covariance),
                              .noise_variance = static_cast<float>(problem.noise_variance),
                              .step_bound = *kalman.step_bound,
                              .transition_factor = problem.transition_factor};
  return follow(MonoKalman(config, known), length, problem);
}

}  // namespace mpfkf::test
