// A path that one call has learnt, given to the next.

#include <cmath>
#include <stdexcept>

#include "scene.h"

namespace mpfkf::test {
namespace {

struct Path {
  Signal taps;
  double start_s = 0.0;
};

class SavedPath : public Scene {
 protected:
  Path learnt_from(Samples echo_alone, const Config& config = {}) const {
    Path path;
    cancel(far, with_noise(echo_alone),
           {config, kLinear, [&](EchoCanceller& canceller, double time_s) {
              if (time_s > kSeconds - 0.1 && path.taps.empty()) {
                path = {canceller.echo_path(0, 0), canceller.echo_path_start_s()};
              }
            }});
    return path;
  }

  // What is removed of a new call's echo when the path is given at `when_s`.
  double removed_db(const Path& path, Samples echo_alone, const During& part, double when_s = 0.0,
                    const Controls& controls = kLinear) const {
    const Signal microphone = with_noise(echo_alone);
    bool given = false;
    const auto give = [&](EchoCanceller& canceller, double time_s) {
      if (time_s >= when_s && !std::exchange(given, true)) {
        canceller.set_echo_path(0, 0, path.taps, path.start_s);
      }
    };
    return erle_db(microphone,
                   cancel(next, microphone, {.controls = controls, .each_block = give}).output,
                   part);
  }

  const Signal next = scaled(voice, -Room().gain_db);
};
INSTANTIATE_TEST_SUITE_P(Seeds, SavedPath, testing::Range(0U, kSeeds));

TEST_P(SavedPath, CancelsFromTheFirstWord) {
  EXPECT_GT(removed_db(learnt_from(heard(far, 0.4)), heard(next, 0.4), during(0, 1)), 20.0);
}

TEST_P(SavedPath, MayHaveAnotherLength) {
  for (const std::size_t partitions : {16, 100}) {
    const Path path = learnt_from(echo, {.partition_count = partitions});
    EXPECT_GT(removed_db(path, heard(next), during(0, 1)), 18.0) << partitions;
  }
}

TEST_P(SavedPath, MayBeAResponseThatBeginsWithItsDelay) {
  const Path path{room(kRate, seed, {.delay_s = 0.3})};
  EXPECT_GT(removed_db(path, heard(next, 0.3), during(0, 1)), 25.0);
}

TEST_P(SavedPath, KeepsASecondLoudspeaker) {
  const auto both = [&](Samples played) {
    return mixed(heard(played), heard_elsewhere(played, 0.4));
  };
  EXPECT_GT(removed_db(learnt_from(both(far)), both(next), during(0, 1.5)), 17.0);
}

TEST_P(SavedPath, ServesAFixedDelay) {
  const Controls fixed{.suppression = Suppression::kOff, .delay_s = 0.03, .auto_delay = false};
  EXPECT_GT(removed_db(learnt_from(echo), heard(next), during(0, 1), 0.0, fixed), 20.0);
}

TEST_P(SavedPath, IsFoundAtAnotherDelay) {
  for (const double start_s : {0.0, 0.7, 86400.0}) {
    Path path = learnt_from(echo);
    path.start_s += start_s;
    EXPECT_GT(removed_db(path, heard(next, 0.23), during(0.5, 1.2)), 18.0) << start_s;
  }
}

TEST_P(SavedPath, IsFoundAtAnotherDelayWhileBothTalk) {
  const Path path = learnt_from(echo);
  const auto give = [&](EchoCanceller& canceller, double time_s) {
    if (time_s == 0.0) {
      canceller.set_echo_path(0, 0, path.taps, path.start_s);
    }
  };
  for (const double skip_s : {1.0, 4.0, 7.0, 10.0}) {
    const Samples played = Samples(next).subspan(at(skip_s), at(3.0));
    const Signal near = scaled(Samples(far).subspan(at(skip_s), at(3.0)), Room().gain_db + 3.0);
    const Signal microphone = with_noise(mixed(heard(played, 0.13), near));
    const Signal out = cancel(played, microphone, {.controls = kLinear, .each_block = give}).output;
    EXPECT_GT(voice_fidelity_db(near, out, during(1, 3)), 20.0) << skip_s;
  }
}

TEST_P(SavedPath, ThatIsStaleDoesNoHarm) {
  const Signal microphone = with_noise(heard(next));
  const Signal plain = filtered(next, microphone);
  for (const Path& path : {learnt_from(heard_elsewhere(far, 0.6)), Path{Signal(100)},
                           Path{white_noise(0.2, kRate, seed, 0.0), 0.04}}) {
    EXPECT_GT(removed_db(path, heard(next), during(0, 1)), -0.5);
    EXPECT_GT(removed_db(path, heard(next), during(2, 5)),
              erle_db(microphone, plain, during(2, 5)) - 4.0);
    EXPECT_GT(removed_db(path, heard(next), during(8.3, 9), 8.0), 20.0);
  }
}

TEST(EchoPath, ThatCannotBeOneIsRefused) {
  EchoCanceller canceller({});
  EXPECT_THROW(canceller.set_echo_path(1, 0, Signal{1.0F}, 0.0), std::out_of_range);
  EXPECT_THROW(canceller.set_echo_path(0, 0, {}, 0.0), std::invalid_argument);
  EXPECT_THROW(canceller.set_echo_path(0, 0, Signal{std::nanf("")}, 0.0), std::invalid_argument);
  EXPECT_THROW(canceller.set_echo_path(0, 0, Signal{1.0F}, std::nan("")), std::invalid_argument);
}

}  // namespace
}  // namespace mpfkf::test
