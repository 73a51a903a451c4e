// The paper's claim: a filter that is too short leaves the PFKF biased, and the MPFKF not.

#include <gtest/gtest.h>

#include "support/measures.h"
#include "tools/paper/learning.h"

namespace mpfkf::test {
namespace {

constexpr double kSeconds = 20.0;

class MpfkfForm : public testing::TestWithParam<const char*> {};

TEST_P(MpfkfForm, ReachesTheWienerSolutionThatThePfkfMisses) {
  for (const unsigned seed : {1, 2, 3}) {
    const Problem problem = noise_problem(kSeconds, seed);
    const double end_db = learn(GetParam(), problem).misalignment_db.back();
    EXPECT_LE(end_db, -30.0) << "seed " << seed;
    EXPECT_LE(end_db, learn("PFKF", problem).misalignment_db.back() - 20.0) << "seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(Section41, MpfkfForm, testing::Values("literal", "mpfkf-full", "mpfkf"));

// Section 4.1 takes the noise as known. The element estimates it, and takes a larger step, so its
// taps jitter more about the solution.
TEST(EstimatedCovariances, TheElementsFormsAreUnbiasedToo) {
  const Problem problem = noise_problem(kSeconds, 1);
  const During end{PaperExample::kRateHz, 15, 19};
  const Signal wiener_error = problem.wiener_error();
  const double biased_db = learn("element pfkf", problem).misalignment_db.back();
  for (const char* form : {"element mpfkf-full", "element mpfkf"}) {
    const Outcome outcome = learn(form, problem);
    EXPECT_LE(outcome.misalignment_db.back(), biased_db - 15.0) << form;
    EXPECT_LE(level_db(outcome.error, end), level_db(wiener_error, end) + 0.2) << form;
  }
}

class EveryForm : public testing::TestWithParam<const char*> {};

TEST_P(EveryForm, ReachesTheTruePathWhenLongEnough) {
  const Problem problem = noise_problem(kSeconds, 1, 2 * PaperExample::kPartitionCount);
  EXPECT_LE(misalignment_db(learn(GetParam(), problem).taps, PaperExample(1, 1).path), -30.0);
}

INSTANTIATE_TEST_SUITE_P(Section41, EveryForm,
                         testing::Values("FBLMS", "FKF", "PFKF", "literal", "mpfkf-full", "mpfkf",
                                         "element pfkf", "element mpfkf-full", "element mpfkf"));

}  // namespace
}  // namespace mpfkf::test
