// The split calls, from hosts that hand the reference over at any pace.

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <list>
#include <map>
#include <numeric>
#include <random>

#include "engine/allocations.h"
#include "engine/call.h"
#include "library/handle.h"
#include "library/reference_queue.h"
#include "support/speech.h"

namespace mpfkf::test {
namespace {

constexpr std::size_t kPeriod = 160;
constexpr double kSeconds = 12.0;
// Where the calls place the reference only to within a period, the engine meets a jump of the
// delay. It finds the rest, and a voice over the echo is rougher for that moment.
constexpr double kVoiceOverAJumpDb = 22.0;

std::size_t at(double time_s) {
  return frames(time_s, kRate);
}

/// When a host makes its calls. A time is a frame of the microphone.
struct Host {
  using Call = std::function<void(MpfkfCanceller*)>;

  /// In pieces of `size`, each `step` after the one before.
  void hand_over(std::size_t time, Samples audio, std::size_t size = SIZE_MAX,
                 std::size_t step = 0) {
    for (; !audio.empty(); time += step) {
      const Samples piece = audio.first(std::min(size, audio.size()));
      calls.emplace(time, [=](MpfkfCanceller* aec) {
        check(mpfkf_playback_f32(aec, piece.data(), piece.size()));
      });
      audio = audio.subspan(piece.size());
    }
  }

  /// The output, without its latency. No capture call may allocate.
  Signal run(Samples microphone) const {
    const Handle aec(mpfkf_create(kRate, 1, reference_rate_hz, 1, nullptr));
    Signal out(microphone.size());
    auto call = calls.begin();
    std::size_t allocations = 0;
    for (std::size_t time = 0, done = 0; time + period <= out.size(); time += period) {
      for (; call != calls.end() && call->first < time + period; ++call) {
        call->second(aec.get());
      }
      const bool stalled = time >= stall_begin && time < stall_end;
      done = catch_up == 0 ? time : done;
      const std::size_t before = allocation_count();
      for (std::size_t count = 0; !stalled && done <= time && count <= catch_up; ++count) {
        check(mpfkf_capture_f32(aec.get(), &microphone[done], &out[done], period));
        done += period;
      }
      allocations += allocation_count() - before;
    }
    EXPECT_EQ(allocations, 0U);
    return delayed(out, -static_cast<std::ptrdiff_t>(statistic(aec, "latency")));
  }

  std::multimap<std::size_t, Call> calls;
  int reference_rate_hz = kRate;
  std::size_t period = kPeriod;
  std::size_t stall_begin = 0;
  std::size_t stall_end = 0;
  /// The further capture calls in each period after a stall. With none, what it held up is lost.
  std::size_t catch_up = 0;
};

class Pace : public testing::Test {
 protected:
  struct Figures {
    double removed_db;  // In the worst second.
    double voice_db;
  };

  /// Leaves only these parts in `far`, and calls `say` with the time and the audio of each.
  void sentences(std::initializer_list<std::pair<double, double>> parts,
                 const std::function<void(std::size_t, Samples)>& say) {
    Signal kept(far.size());
    for (const auto& [from_s, to_s] : parts) {
      kept = mixed(kept, gated(far, at(from_s), at(to_s)));
    }
    std::ranges::copy(kept, far.begin());
    for (const auto& [from_s, to_s] : parts) {
      say(at(from_s), Samples(far).subspan(at(from_s), at(to_s) - at(from_s)));
    }
  }

  /// From `from_s` on: within 4 dB of the paired call, or as good as can be heard.
  void expect_as_paired(double from_s = 4.0, double enough_voice_db = 28.0) const {
    const Signal microphone = with_noise(echo_of(far, 0, {.delay_s = delay_s}));
    const Signal voice =
        gated(scaled(speech(Speaker::kOthers, kSeconds), -6.0), at(from_s), far.size());
    const auto measure = [&](const std::function<Signal(Samples)>& cancel) {
      Figures figures{
          35.0, std::min(enough_voice_db, voice_fidelity_db(voice, cancel(mixed(microphone, voice)),
                                                            during(from_s, kSeconds - 0.2)))};
      const Signal out = cancel(microphone);
      for (std::size_t step = 0; from_s + 0.5 * step + 1.2 < kSeconds; ++step) {
        const During second = during(from_s + 0.5 * step, from_s + 0.5 * step + 1.0);
        if (level_db(microphone, second) > level_db(microphone) - 6.0) {
          figures.removed_db = std::min(figures.removed_db, erle_db(microphone, out, second));
        }
      }
      return figures;
    };
    const Figures split = measure([&](Samples heard) { return host.run(heard); });
    const Figures best = measure(
        [&](Samples heard) { return delayed(paired(create(), far, heard, kPeriod), -256); });
    EXPECT_GT(split.removed_db, best.removed_db - 4.0);
    EXPECT_GT(split.voice_db, best.voice_db - 4.0);
  }

  void stall(double from_s, double to_s, std::size_t catch_up) {
    host.stall_begin = at(from_s);
    host.stall_end = at(to_s);
    host.catch_up = catch_up;
  }

  Signal far = speech(Speaker::kReader, kSeconds);
  double delay_s = 0.08;
  Host host;
};

TEST_F(Pace, WholeUtterances) {
  sentences({{0.0, 4.5}, {5.2, 8.0}, {8.1, 12.0}},
            [&](std::size_t time, Samples audio) { host.hand_over(time, audio); });
  expect_as_paired();
}

TEST_F(Pace, WholeUtterancesInSmallPiecesAtAnotherRate) {
  std::list<Signal> spoken;
  host.reference_rate_hz = 24000;
  sentences({{0.0, 4.5}, {5.2, 8.0}, {8.5, 12.0}}, [&](std::size_t time, Samples audio) {
    host.hand_over(time, spoken.emplace_back(at_rate(audio, kRate, 24000)), 1024);
  });
  expect_as_paired();
}

TEST_F(Pace, UtterancesThatBeginInMidPeriod) {
  host.period = 512;
  sentences({{0.31, 4.5}, {5.207, 8.0}, {8.533, 12.0}},
            [&](std::size_t time, Samples audio) { host.hand_over(time, audio); });
  expect_as_paired(4.0, kVoiceOverAJumpDb);
}

TEST_F(Pace, AMinuteAtOnce) {
  const Signal minute = speech(Speaker::kReader, 60.0);
  host.hand_over(kPeriod, minute);
  const Signal microphone = with_noise(echo_of(minute, 0, {.delay_s = delay_s}));
  EXPECT_GT(erle_db(microphone, host.run(microphone), during(55.0, 59.9)), 35.0);
}

TEST_F(Pace, ASynthesiserThatRunsAhead) {
  sentences({{0.5, 5.0}, {5.6, 12.0}}, [&](std::size_t time, Samples audio) {
    host.hand_over(time, audio, 3 * kPeriod, kPeriod);
  });
  expect_as_paired();
}

TEST_F(Pace, PausesWithoutACall) {
  sentences(
      {{0.0, 4.5}, {4.53, 6.0}, {6.29, 8.0}, {8.1, 9.0}, {10.0, 12.0}},
      [&](std::size_t time, Samples audio) { host.hand_over(time, audio, kPeriod, kPeriod); });
  expect_as_paired();
}

TEST_F(Pace, LateCallsThatTheDevicesBufferBridges) {
  delay_s = 0.25;
  std::minstd_rand random(1);
  const std::size_t size = 10 * kPeriod;
  for (std::size_t time = 0; time < far.size(); time += size) {
    const std::size_t late = time > at(4.0) && random() % 8 == 0 ? random() % size : 0;
    host.hand_over(time + late, Samples(far).subspan(time, size));
  }
  expect_as_paired();
}

TEST_F(Pace, ACaptureThatIsHeldUpAndCatchesUp) {
  host.hand_over(0, far, kPeriod, kPeriod);
  for (const std::size_t catch_up : {1000, 1}) {
    stall(5.0, 7.5, catch_up);
    expect_as_paired();
  }
}

TEST_F(Pace, ACaptureThatStartsLate) {
  host.hand_over(0, far, kPeriod, kPeriod);
  for (const double start_s : {0.2, 3.0}) {
    stall(0.0, start_s, 0);
    expect_as_paired(start_s + 4.0);
  }
}

TEST_F(Pace, ACaptureThatLosesSeconds) {
  for (const std::size_t size : {kPeriod, std::size_t{341}}) {
    host.calls.clear();
    host.hand_over(0, far, size, size);
    stall(4.0, 6.5, 0);
    size == kPeriod ? expect_as_paired(7.0) : expect_as_paired(7.0, kVoiceOverAJumpDb);
  }
}

// The calls are those of a capture that loses nothing.
TEST_F(Pace, TheAudioShowsALossInMidUtterance) {
  host.hand_over(0, far);
  stall(4.0, 7.0, 0);
  expect_as_paired(8.5);
}

// The calls are those of a capture that starts late.
TEST_F(Pace, TheAudioShowsThatALongBufferWasFilled) {
  host.hand_over(0, Samples(far).first(at(3.0)), kPeriod);
  host.hand_over(0, Samples(far).subspan(at(3.0)), kPeriod, kPeriod);
  expect_as_paired(5.0);
}

TEST_F(Pace, AVoiceWithoutAnEchoMovesNothing) {
  host.hand_over(0, far);
  const Signal microphone = with_noise(switched(speech(Speaker::kReader, kSeconds, 13.0),
                                                echo_of(far, 0, {.delay_s = delay_s}), at(7.0)));
  const Signal out = host.run(microphone);
  EXPECT_GT(voice_fidelity_db(microphone, out, during(3.0, 7.0)), 15.0);
  EXPECT_GT(erle_db(microphone, out, during(9.0, 11.8)), 25.0);
}

TEST_F(Pace, WhatIsDroppedIsNotWaitedFor) {
  const Signal whole = far;
  sentences({{0.0, 6.0}, {6.2, 12.0}}, [](std::size_t, Samples) {});
  // The second host knows that its device had taken 0.1 s more by then.
  for (const auto& [time_s, count] : {std::pair{6.0, SIZE_MAX}, {5.9, whole.size() - at(6.0)}}) {
    host.calls.clear();
    host.hand_over(0, whole);
    host.calls.emplace(at(time_s), [count = count](MpfkfCanceller* aec) {
      check(mpfkf_drop_playback(aec, count));
    });
    host.hand_over(at(6.2), Samples(far).subspan(at(6.2)));
    expect_as_paired();
  }
}

TEST_F(Pace, WhatFollowsADropAtOnceIsKept) {
  const Signal other = speech(Speaker::kReader, 8.0, 12.0);
  host.hand_over(0, Samples(far).first(at(6.0)));
  host.hand_over(at(1.0), other);
  host.calls.emplace(at(6.0), [](MpfkfCanceller* aec) { mpfkf_drop_playback(aec, SIZE_MAX); });
  host.hand_over(at(6.0), Samples(far).subspan(at(6.0)));
  expect_as_paired();
}

TEST_F(Pace, PlaybackThatNobodyCapturesIsRefusedAfterTwoMinutesAndMayGoOn) {
  const Handle aec = create();
  std::size_t taken = 0;
  for (std::size_t n = 0; n < at(130.0); n += kPeriod) {
    taken += mpfkf_playback_f32(aec.get(), &far[n % far.size()], kPeriod) == 0 ? kPeriod : 0;
  }
  EXPECT_NEAR(taken, at(121.0), at(1.0));
  const Signal microphone = with_noise(echo_of(far, 0, {.delay_s = delay_s}));
  Signal out(microphone.size());
  for (std::size_t n = 0; n < out.size(); n += kPeriod) {
    EXPECT_EQ(mpfkf_playback_f32(aec.get(), &far[n], kPeriod) == 0, n > 0);
    check(mpfkf_capture_f32(aec.get(), &microphone[n], &out[n], kPeriod));
  }
  EXPECT_GT(erle_db(microphone, out, during(4, 12)), 30.0);
}

TEST(ReferenceQueue, HoldsWhatAPlainListWould) {
  library::ReferenceQueue queue(2, 100, 30000);
  std::minstd_rand random(1);
  const auto below = [&](std::int64_t limit) {
    return static_cast<std::int64_t>(random()) % limit;
  };
  Signal list;
  for (int turn = 0; turn < 200; ++turn) {
    Signal more(static_cast<std::size_t>(2 * below(12000)));
    std::iota(more.begin(), more.end(), static_cast<float>(turn));
    const bool fits = list.size() + more.size() <= 60000;
    ASSERT_EQ(queue.reserve(std::ssize(more) / 2), fits);
    if (fits) {
      queue.write(more);
      queue.commit();
      list = joined(list, more);
    }
    const std::int64_t from = below(std::ssize(list) / 2 + 1);
    const std::int64_t to = from + below(std::ssize(list) / 2 - from + 1);
    queue.erase(queue.begin() + from, queue.begin() + to);
    list.erase(list.begin() + 2 * from, list.begin() + 2 * to);
    Signal held;
    while (queue.begin() + std::ssize(held) / 2 < queue.end()) {
      held = joined(held, queue.piece(queue.begin() + std::ssize(held) / 2, queue.end()));
    }
    ASSERT_TRUE(held == list) << turn;
  }
}

}  // namespace
}  // namespace mpfkf::test
