#include "tools/soak/verdict.h"

#include <gtest/gtest.h>

#include <cmath>

namespace mpfkf::test {
namespace {

constexpr Period kGood{
    .steady_db = 35, .after_move_db = 25, .voice_db = 20, .heap_mib = 70, .resident_mib = 90};

std::size_t complaints_if(double Period::*figure, double change) {
  Period last = kGood;
  last.*figure += change;
  return complaints(kGood, last, 1).size();
}

TEST(SoakVerdict, ObjectsToEachFigureThatGetsWorseAndToNoneThatImproves) {
  for (const auto quality : {&Period::steady_db, &Period::after_move_db, &Period::voice_db}) {
    EXPECT_EQ(complaints_if(quality, 3), 0U);
    EXPECT_EQ(complaints_if(quality, -1.5), 1U);
    EXPECT_EQ(complaints_if(quality, NAN), 1U);
  }
  EXPECT_EQ(complaints_if(&Period::heap_mib, 0.2), 1U);
  EXPECT_EQ(complaints_if(&Period::resident_mib, 3), 1U);
}

TEST(SoakVerdict, ObjectsToACancellerThatSteadilyDoesNothing) {
  EXPECT_EQ(complaints(Period{}, Period{}, 1).size(), 1U);
}

}  // namespace
}  // namespace mpfkf::test
