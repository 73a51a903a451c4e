// Live calls on a test clock: where the reference comes from, and when.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "element/rig.h"
#include "support/memory.h"

namespace mpfkf::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kLinear = "suppression=off";
constexpr double kCancelledDb = 20.0;

/// Over the last two seconds of the call, which this ends.
double final_erle_db(Rig& rig, Samples microphone) {
  const Signal out = rig.finish().samples;
  const std::size_t count = frames(2, rig.near.format().rate_hz);
  return level_db(microphone.last(count)) - level_db(Samples(out).last(count));
}

GstClockTime latency_of(const Rig& rig) {
  return gst_harness_query_latency(rig.near.harness());
}

/// Plays, and returns the longest that any microphone audio stayed inside.
GstClockTime longest_hold(Rig& rig, Samples microphone,
                          const std::function<void(std::size_t)>& each_tick) {
  const int rate = rig.near.format().rate_hz;
  std::size_t most = 0;
  rig.play(microphone, [&](std::size_t tick) {
    most = std::max(most, frames(tick * 0.01, rate) - rig.output.frames());
    each_tick(tick);
  });
  return gst_util_uint64_scale_int(most, GST_SECOND, rate);
}

TEST(Live, TheLatencyIsShortAndTrue) {
  for (const int rate : {8000, 16000, 44100, 48000}) {
    const Scene scene(1.0, 0.02, rate);
    for (const bool suppress : {false, true}) {
      Rig rig(Source::kLive, suppress ? "" : kLinear, Pcm{rate}, Pcm{rate});
      const GstClockTime hold = longest_hold(rig, scene.microphone, [&](std::size_t tick) {
        rig.far.push(at_tick(scene.far, tick, rate));
      });
      EXPECT_LE(latency_of(rig), (suppress ? 16 : 8) * GST_MSECOND) << rate;
      EXPECT_LE(hold, latency_of(rig)) << rate;
      EXPECT_GE(hold + 2 * GST_MSECOND, latency_of(rig)) << rate;
    }
  }
}

TEST(Live, OnlyTheMicrophonesLatencyIsInherited) {
  Rig rig(Source::kLive);
  gst_harness_set_upstream_latency(rig.near.harness(), 10 * GST_MSECOND);
  gst_harness_set_upstream_latency(rig.far.harness(), 200 * GST_MSECOND);
  EXPECT_EQ(latency_of(rig), 26 * GST_MSECOND);
  rig.set("bypass", "true");
  EXPECT_EQ(latency_of(rig), 26 * GST_MSECOND);
}

TEST(Live, AChangeOfLatencyIsPosted) {
  const Signal voice = talker(0.2, kRate, 1);
  Rig rig(Source::kLive, kLinear);
  EXPECT_EQ(latency_of(rig), 8 * GST_MSECOND);
  rig.play({}, voice);
  EXPECT_TRUE(rig.messages(GST_MESSAGE_LATENCY).empty());
  rig.set("suppression", "high");
  rig.play({}, voice);
  EXPECT_EQ(rig.messages(GST_MESSAGE_LATENCY).size(), 1U);
  EXPECT_EQ(latency_of(rig), 16 * GST_MSECOND);
  EXPECT_TRUE(rig.finish().samples == joined(voice, voice));
}

TEST(Live, TheLatencyIsPostedOnceItIsKnownThoughNobodyHasAsked) {
  Rig rig(Source::kLive);
  rig.play({}, talker(0.2, kRate, 1));
  EXPECT_EQ(rig.messages(GST_MESSAGE_LATENCY).size(), 1U);
}

TEST(Live, NoStateOfTheFarEndHoldsUpTheMicrophone) {
  const Signal voice = talker(1.0, kRate, 1);
  for (const std::string state : {"unlinked", "not negotiated", "silent", "ended", "flushing"}) {
    for (const char* source : {"far-source=playback", "far-source=monitor"}) {
      const bool negotiated = state != "unlinked" && state != "not negotiated";
      Rig rig(Source::kLive, source, Pcm{}, negotiated ? std::optional(Pcm{}) : std::nullopt);
      if (state == "unlinked") {
        GstPad* pad = rig.far.harness()->srcpad;
        gst_pad_unlink(pad, GST_PAD_PEER(pad));
      } else if (state == "ended") {
        rig.far.send_eos();
      } else if (state == "flushing") {
        rig.far.send(gst_event_new_flush_start());
      }
      const GstClockTime hold = longest_hold(rig, voice, [](std::size_t) {});
      EXPECT_LE(hold, latency_of(rig)) << state;
      EXPECT_GT(rig.stat("reference-missing"), 0.9 * kRate) << state;
      EXPECT_FALSE(rig.stat("reference-active")) << state;
      EXPECT_TRUE(rig.finish().samples == voice) << state;
    }
  }
}

TEST(Live, AFarEndThatComesInBurstsIsCancelled) {
  const Scene scene(6.0, 0.25);
  Rig rig(Source::kLive, kLinear);
  const GstClockTime hold = longest_hold(rig, scene.microphone, [&](std::size_t tick) {
    if (tick % 20 == 19) {
      rig.far.push_all(between(scene.far, (tick - 19) * 0.01, (tick + 1) * 0.01), 160);
    }
  });
  EXPECT_LE(hold, latency_of(rig));
  EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb);
}

TEST(Live, AFileThatRunsAheadBehindATeeIsCancelled) {
  const Scene scene(6.0);
  Rig rig(Source::kLive, kLinear);
  rig.far.push_all(between(scene.far, 0.0, 1.2));
  rig.play(between(scene.far, 1.2, 6.0), scene.microphone);
  EXPECT_NEAR(rig.echo_delay_s(), 0.02, 0.001);
  EXPECT_EQ(rig.stat("reference-missing"), 0);
  EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb);
}

TEST(Live, PlaybackIsHeardAPipelineLatencyLaterAndAMonitorIsNot) {
  const Scene scene(4.0, 0.22);
  for (const bool monitor : {false, true}) {
    Rig rig(Source::kLive, monitor ? "far-source=monitor" : "");
    for (const GstClockTime latency : {0 * kTick, 20 * kTick}) {
      gst_harness_push_upstream_event(rig.near.harness(), gst_event_new_latency(latency));
    }
    rig.play(scene.far, scene.microphone);
    EXPECT_NEAR(rig.echo_delay_s(), monitor ? 0.22 : 0.02, 0.001);
  }
}

TEST(Live, ANewLatencyMovesOnlyWhatTheSinkWouldMove) {
  const Scene scene(6.0);
  const auto delay_after = [&](GstClockTime latency, bool whole, double echo_moves_s) {
    Rig rig(Source::kLive, "suppression=off auto-delay=false");
    const Signal later = delayed(scene.microphone, frames(echo_moves_s, kRate));
    rig.play(switched(scene.microphone, later, kRate), [&](std::size_t tick) {
      if (tick == 100) {
        gst_harness_push_upstream_event(rig.near.harness(), gst_event_new_latency(latency));
      }
      if (!whole || tick == 0) {
        rig.far.push(whole ? Samples(scene.far) : at_tick(scene.far, tick));
      }
    });
    return rig.echo_delay_s();
  };
  EXPECT_NEAR(delay_after(17 * kTick, false, 0.17), 0.02, 0.001);
  EXPECT_NEAR(delay_after(17 * kTick, true, 0.0), 0.02, 0.001);
  EXPECT_NEAR(delay_after(kTick, false, 0.0), 0.02, 0.001);
}

/// With no search, only a reference that moves when the sink does is cancelled throughout.
double worst_tenth_db(Samples microphone, Samples out, double from_s) {
  double worst = INFINITY;
  for (int tenth = std::lround(10 * from_s); tenth < 69; ++tenth) {
    const During during{kRate, 0.1 * tenth, 0.1 * (tenth + 1)};
    worst = std::min(worst, erle_db(microphone, out, during));
  }
  return worst;
}

TEST(Live, TheReferenceMovesWhenASinkHasWaitedOutANewLatencyOrAJump) {
  const Signal far = white_noise(7.0, kRate, 1);
  // At 4 s the timestamps or the latency gain 0.1 s. The sink plays on for 1 s, and then pauses.
  const Signal played = joined(joined(between(far, 0, 5), Signal(1600)), between(far, 5, 6.9));
  const Signal microphone = scaled(delayed(played, frames(0.15, kRate)), -6.0);
  for (const std::string change : {"latency", "latency, from a file", "timestamps"}) {
    const std::size_t ahead = change == "latency, from a file" ? 80 : 0;
    Rig rig(Source::kLive, "suppression=off auto-delay=false drift-compensation=false");
    gst_harness_push_upstream_event(rig.near.harness(), gst_event_new_latency(14 * kTick));
    rig.far.push_all(between(far, 0, 0.01 * ahead), 160);
    rig.play(microphone, [&](std::size_t tick) {
      if (tick == 400 && change == "timestamps") {
        rig.far.set_time(410 * kTick);
      } else if (tick == 400) {
        gst_harness_push_upstream_event(rig.near.harness(), gst_event_new_latency(24 * kTick));
      }
      rig.far.push(at_tick(far, tick + ahead));
    });
    const Signal out = rig.finish().samples;
    EXPECT_GT(worst_tenth_db(microphone, out, 5.4), kCancelledDb) << change;
    EXPECT_GT(erle_db(microphone, out, {kRate, 4.0, 5.05}), kCancelledDb) << change;
  }
}

TEST(Live, AMonitorThatTrailsTheMicrophoneIsWaitedFor) {
  const Scene scene(6.0, 0.003);
  Rig rig(Source::kLive, "suppression=off far-source=monitor");
  const GstClockTime hold = longest_hold(rig, scene.microphone, [&](std::size_t tick) {
    if (tick >= 2) {
      rig.far.push(at_tick(scene.far, tick - 2));
    }
  });
  EXPECT_EQ(latency_of(rig), 38 * GST_MSECOND);
  EXPECT_LE(hold, latency_of(rig));
  EXPECT_EQ(rig.stat("reference-missing"), 0);
  EXPECT_GT(erle_db(scene.microphone, rig.finish().samples, {kRate, 4.0, 5.9}), kCancelledDb);
}

TEST(Live, AMonitorIsNotWaitedForWhenTheEchoDelayCoversIt) {
  const Scene scene(1.0, 0.1);
  Rig rig(Source::kLive, "suppression=off far-source=monitor delay=100000000");
  rig.far.push(at_tick(scene.far, 0));
  const GstClockTime hold = longest_hold(rig, scene.microphone, [&](std::size_t tick) {
    if (tick >= 3) {
      rig.far.push(at_tick(scene.far, tick - 2));
    }
  });
  EXPECT_LE(hold, 8 * GST_MSECOND);
}

TEST(Live, ALateReferenceGetsOneWarningThatSaysWhatToChange) {
  const Scene scene(10.0);
  Rig rig(Source::kLive);
  rig.play(scene.microphone, [&](std::size_t tick) {
    if (tick >= 20) {
      rig.far.push(at_tick(scene.far, tick - 20));
    }
  });
  EXPECT_NEAR(rig.stat("reference-late") * 1e-9, 0.18, 0.03);
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING),
              ElementsAre(AllOf(HasSubstr("ms too late"), HasSubstr("far-source=monitor"))));
  EXPECT_LT(worst_gain_db(scene.microphone, rig.finish().samples, kRate), 0.5);
}

TEST(Live, AReferenceInTimeGetsNoWarning) {
  const Scene scene(6.0);
  Rig rig(Source::kLive);
  rig.play(scene.far, scene.microphone);
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING), ElementsAre());
  EXPECT_EQ(rig.stat("reference-late"), 0);
}

TEST(Live, TimestampsOfAnotherPipelineAreSeenThrough) {
  const Scene scene(7.0, 0.1);
  const GstClockTime start = 5000 * GST_SECOND;
  for (const GstClockTimeDiff offset : {-3600'000, -3000, -800, -400, 300, 700, 3000, 3600'000}) {
    Rig rig(Source::kLive, kLinear);
    rig.advance_clock(start);
    rig.near.set_time(start);
    rig.far.set_time(start + offset * GST_MSECOND);
    rig.play(scene.far, scene.microphone);
    EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb) << offset;
  }
}

TEST(Live, MissingTimestampsOnEitherPadDoNoHarm) {
  const Scene scene(6.0, 0.1);
  for (const int pads : {1, 2, 3}) {
    Rig rig(Source::kLive, kLinear);
    rig.advance_clock(9 * GST_SECOND);
    rig.near.set_time((pads & 1) != 0 ? GST_CLOCK_TIME_NONE : 9 * GST_SECOND);
    rig.far.set_time((pads & 2) != 0 ? GST_CLOCK_TIME_NONE : 9 * GST_SECOND);
    rig.play(scene.far, scene.microphone);
    EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb) << pads;
  }
}

TEST(Live, WholeUtterancesPushedAtOnceAreCancelled) {
  const Scene first(12.0, 0.1);
  const Signal far = joined(joined(first.far, Signal(frames(3, kRate))), between(first.far, 0, 3));
  const Signal microphone =
      joined(joined(first.microphone, Signal(frames(3, kRate))), between(first.microphone, 0, 3));
  for (const std::string stamps : {"when pushed", "none", "counted", "each from 0"}) {
    Rig rig(Source::kLive, kLinear);
    rig.play(microphone, [&](std::size_t tick) {
      if (tick != 0 && tick != 1500) {
        return;
      }
      if (stamps != "counted") {
        rig.far.set_time(stamps == "none" ? GST_CLOCK_TIME_NONE
                                          : (stamps == "when pushed" ? tick * kTick : 0));
      }
      EXPECT_EQ(rig.far.push(tick == 0 ? between(far, 0, 12) : between(far, 15, 18)), GST_FLOW_OK);
    });
    EXPECT_GT(erle_db(microphone, rig.finish().samples, {kRate, 15.0}), kCancelledDb) << stamps;
  }
}

TEST(Live, AFarBranchThatWasHeldUpReturnsToItsTimestamps) {
  const Scene scene(12.0);
  Rig rig(Source::kLive);
  std::size_t next = 0;
  rig.play(scene.microphone, [&](std::size_t tick) {
    for (; (tick < 400 || tick > 600) && next <= tick; ++next) {
      rig.far.push(at_tick(scene.far, next));
    }
  });
  EXPECT_NEAR(rig.echo_delay_s(), 0.02, 0.001);
  const Signal output = rig.finish().samples;
  for (int second = 7; second < 12; ++second) {
    EXPECT_GT(erle_db(scene.microphone, output, {kRate, 1.0 * second, second + 1.0}), 25.0)
        << second;
  }
}

// As an RTP receiver on a slow machine does. The loudspeaker drops what has come too late.
TEST(Live, AFarBranchThatStartsWithABacklogIsInPlaceBeforeItsEcho) {
  constexpr std::size_t kFirstTick = 100;
  const Scene scene(3.0, 0.3);
  const Signal microphone = joined(Signal(frames(1.3, kRate)), between(scene.microphone, 1.3, 3));
  Rig rig(Source::kLive, kLinear);
  std::size_t next = 0;
  rig.play(microphone, [&](std::size_t tick) {
    for (; tick >= kFirstTick && next <= tick; ++next) {
      rig.far.push(at_tick(scene.far, next));
    }
  });
  EXPECT_GT(erle_db(microphone, rig.finish().samples, {kRate, 1.7, 2.2}), 10.0);
}

TEST(Live, TimestampJitterAndDriftChangeNoBit) {
  const Scene scene(6.0);
  Rig steady(Source::kLive);
  steady.play(scene.far, scene.microphone);

  std::mt19937 random(1);
  Rig rig(Source::kLive);
  rig.play(scene.microphone, [&](std::size_t tick) {
    const auto jitter = [&] { return tick == 0 ? 0 : random() % (30 * GST_MSECOND); };
    const GstClockTime hiccup = tick >= 300 && tick < 310 ? (310 - tick) * kTick : 0;
    rig.near.set_time(tick * kTick + jitter() + hiccup);
    rig.far.set_time(tick * kTick + tick * kTick / 1000 + jitter());
    rig.far.push(at_tick(scene.far, tick));
  });
  EXPECT_TRUE(rig.finish().samples == steady.finish().samples);
}

TEST(Live, ClocksThatDriftApartAreFollowed) {
  const Scene scene(20.0);
  const Signal microphone = drifted(scene.microphone, 250.0);
  Rig rig(Source::kLive, kLinear);
  rig.play(microphone, [&](std::size_t tick) {
    rig.near.set_time(tick * kTick - tick * kTick / 4000);
    rig.far.push(at_tick(scene.far, tick));
  });
  EXPECT_NEAR(rig.stat("drift"), 250.0, 25.0);
  EXPECT_GT(final_erle_db(rig, microphone), kCancelledDb);
}

TEST(Live, AJumpOfTheDelayIsFollowed) {
  const Scene scene(10.0, 0.1);
  const Signal microphone =
      switched(scene.microphone, delayed(scene.microphone, 640), frames(5, kRate));
  Rig rig(Source::kLive, kLinear);
  rig.play(scene.far, microphone);
  EXPECT_NEAR(rig.echo_delay_s(), 0.14, 0.001);
  EXPECT_GT(final_erle_db(rig, microphone), kCancelledDb);
}

TEST(Live, TheMicrophoneIsSwappedForOneWithAnotherDelayAndRate) {
  const Scene before(4.0, 0.05);
  const Scene after(7.0, 0.3, 48000, 2);
  Rig rig(Source::kLive, kLinear);
  rig.play(before.far, before.microphone);
  rig.near.send(gst_event_new_stream_start("headset"));
  rig.near.set_format({48000, 1, GST_AUDIO_FORMAT_S16});
  rig.near.send_segment(0, 0);
  rig.near.set_discont();
  rig.far.set_format({48000});
  rig.play(after.far, after.microphone);
  EXPECT_NEAR(rig.echo_delay_s(), 0.3, 0.001);
  const Recording out = rig.finish();
  ASSERT_EQ(out.frames, before.microphone.size() + after.microphone.size());
  EXPECT_THAT(out.frames_of(GST_EVENT_CAPS), ElementsAre(0, before.microphone.size()));
  EXPECT_GT(
      erle_db(after.microphone, Samples(out.samples).last(after.microphone.size()), {48000, 5.0}),
      kCancelledDb);
}

TEST(Live, ANewRateStartsFromTheDelayThatWasFound) {
  const Scene scene(4.0, 0.6);
  Rig rig(Source::kLive);
  rig.play(scene.far, scene.microphone);
  rig.near.set_format({32000});
  rig.play({}, Signal(3200));
  EXPECT_EQ(rig.echo_path().size(), 32U * 256);
  EXPECT_NEAR(rig.stat("delay") * 1e-9, 0.6, 0.01);
}

TEST(Live, TheFirstWordAfterAMinuteWithoutTheFarEndIsCancelled) {
  const Scene scene(5.0, 0.1);
  Rig rig(Source::kLive, kLinear);
  // The far end stops early enough for its echo to die away.
  const Signal said = gated(scene.far, 0, frames(4.5, kRate));
  const Signal heard = convolved(said, room(kRate, 1, {.reverberation_s = 0.1, .delay_s = 0.1}));
  rig.play(said, mixed(heard, white_noise(65.0, kRate, 2, -85.0)));
  rig.far.set_time(rig.near.time());
  rig.play(scene.far, between(scene.microphone, 0.0, 0.5));
  const Signal out = rig.finish().samples;
  EXPECT_GT(erle_db(scene.microphone, between(out, 65.0, 65.5), {kRate, 0.0, 0.5}), kCancelledDb);
}

TEST(Live, AStalledMicrophoneBlocksNothingAndMemoryStaysFlat) {
  const Scene scene(4.0);
  Rig rig(Source::kLive, kLinear);
  rig.play(scene.far, scene.microphone);
  const auto stall = [&](int seconds) {
    for (int tick = 0; tick < 100 * seconds; ++tick) {
      rig.advance_clock(kTick);
      ASSERT_EQ(rig.far.push(Signal(160)), GST_FLOW_OK);
    }
  };
  stall(15);
  const double heap = heap_mib();
  stall(120);
  EXPECT_LT(heap_mib() - heap, 0.25);

  rig.near.set_time(rig.far.time());
  rig.near.set_discont();
  rig.play(scene.far, between(scene.microphone, 0, 2));
  EXPECT_GT(final_erle_db(rig, between(scene.microphone, 0, 2)), kCancelledDb);
}

TEST(Live, AMicrophoneThatIsLinkedLateBlocksNothing) {
  const Scene scene(6.0);
  for (const Source source : {Source::kLive, Source::kFile}) {
    Rig rig(source, kLinear, std::nullopt);
    GstPad* microphone = rig.near.harness()->srcpad;
    GstPad* near_sink = GST_PAD_PEER(microphone);
    gst_pad_unlink(microphone, near_sink);
    for (int tick = 0; tick < 1500; ++tick) {
      rig.advance_clock(kTick);
      ASSERT_EQ(rig.far.push(Signal(160)), GST_FLOW_OK);
    }
    gst_pad_link(microphone, near_sink);
    rig.near.set_format({});
    rig.near.set_time(rig.far.time() - kTick);
    rig.near.push(Signal(160));
    rig.play(scene.far, scene.microphone);
    EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb);
    EXPECT_EQ(rig.texts(GST_MESSAGE_WARNING).size(), source == Source::kFile ? 1U : 0U);
  }
}

TEST(Live, AMicrophoneWhoseTimestampsHideALongStallIsRealigned) {
  const Scene scene(7.0, 0.1);
  Rig rig(Source::kLive, kLinear);
  rig.play(between(scene.far, 0, 1), between(scene.microphone, 0, 1));
  for (int tick = 0; tick < 3000; ++tick) {
    rig.advance_clock(kTick);
    rig.far.push(Signal(160));
  }
  rig.play(scene.far, scene.microphone);
  EXPECT_GT(final_erle_db(rig, scene.microphone), kCancelledDb);
}

TEST(Live, TheFarPadTakesEverythingAfterTheMicrophoneHasEnded) {
  Rig rig(Source::kLive);
  rig.play({}, talker(0.1, kRate, 1));
  rig.near.send_eos();
  const Signal second(kRate);
  const double heap = heap_mib();
  for (int i = 0; i < 30; ++i) {
    ASSERT_EQ(rig.far.push(second), GST_FLOW_OK);
  }
  EXPECT_LT(heap_mib() - heap, 0.25);
}

}  // namespace
}  // namespace mpfkf::test
