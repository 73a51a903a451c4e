#include "state/echo_state.h"

#include <gtest/gtest.h>

namespace mpfkf::test {
namespace {

using Kind = EchoState::Action::Kind;

EchoState::Observation good_fit() {
  EchoState::Observation seen;
  seen.fits = seen.proven = seen.far_talks = true;
  return seen;
}

// How many blocks pass up to the next action, which must be `kind`.
int blocks_until(EchoState& state, Kind kind) {
  constexpr int kMost = 1000;
  for (int blocks = 1; blocks < kMost; ++blocks) {
    if (const Kind next = state.update(good_fit()).kind; next != Kind::kNone) {
      EXPECT_EQ(next, kind);
      return blocks;
    }
  }
  return kMost;
}

TEST(GoodTaps, AreTidiedInOneBlockAndRememberedInTheNext) {
  for (const double block_s : {0.002, 0.008, 0.512}) {
    EchoState state(block_s);
    state.update(good_fit());
    for (int round = 0; round < 3; ++round) {
      EXPECT_NEAR(blocks_until(state, Kind::kTidy) * block_s, 0.4, 1.5 * block_s);
      EXPECT_EQ(blocks_until(state, Kind::kRemember), 1);
    }
  }
}

TEST(GoodTaps, AreNotRememberedIfTheyFailInBetween) {
  EchoState state(0.008);
  blocks_until(state, Kind::kTidy);
  EchoState::Observation failed;
  failed.evidence.failure = 0.5F;
  EXPECT_EQ(state.update(failed).kind, Kind::kDoubt);
  EXPECT_GT(blocks_until(state, Kind::kTidy), 40);
}

}  // namespace
}  // namespace mpfkf::test
