#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "support/paper_example.h"
#include "support/signals.h"

/// Lets each of the paper's filters, and each of ours, learn one echo path.
namespace mpfkf::test {

struct Problem {
  Signal far;
  Signal microphone;
  Signal wiener_solution;  ///< The filters are as long as this.
  std::size_t block_length;
  double noise_variance;
  double initial_covariance;
  double transition_factor = 1.0;

  /// What the Wiener solution leaves of the microphone.
  Signal wiener_error() const;
};

/// Section 4.1, at the level of speech.
Problem noise_problem(double seconds, unsigned seed,
                      std::size_t partition_count = PaperExample::kPartitionCount);

/// misalignment_db has a value after each stretch of this many frames.
inline constexpr std::size_t kCurveStep = 1024;

struct Outcome {
  std::vector<double> misalignment_db;  ///< Equation (35).
  Signal taps;
  Signal error;
};

/// With the statistics known, as in the paper: "FBLMS", "FKF", "PFKF", "literal" (equation (27) as
/// printed), and "mpfkf-full" and "mpfkf" with their bounded step. With the statistics estimated,
/// as in the element: "element pfkf", "element mpfkf-full" and "element mpfkf".
Outcome learn(std::string_view form, const Problem& problem);

}  // namespace mpfkf::test
