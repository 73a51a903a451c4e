// What happens in mid-stream, from a live microphone and from a file.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

using testing::ElementsAre;

constexpr double kCancelledDb = 20.0;

/// Four seconds in which the filter learns the room, an event, and the rest of the call.
class Events : public testing::TestWithParam<Source> {
 protected:
  void SetUp() override { play(0.0, 4.0); }

  void play(double from_s, double to_s) {
    rig.play(between(scene.far, from_s, to_s), between(scene.microphone, from_s, to_s));
  }

  /// Plays on, ends the call, and expects cancellation from the first moment.
  Recording expect_cancelled_from(double from_s) {
    play(from_s, from_s + 0.7);
    Recording out = rig.finish();
    const Samples microphone = between(scene.microphone, from_s, from_s + 0.7);
    EXPECT_GT(erle_db(microphone, Samples(out.samples).last(microphone.size()), {kRate, 0.12, 0.7}),
              kCancelledDb);
    return out;
  }

  static const Recording::Buffer& buffer_at(const Recording& out, std::size_t frame) {
    const auto found = std::ranges::find(out.buffers, frame, &Recording::Buffer::first_frame);
    if (found == out.buffers.end()) {
      throw std::runtime_error("no buffer starts at that frame");
    }
    return *found;
  }

  const Scene scene{10.0};
  Rig rig{GetParam(), "suppression=off"};
};

INSTANTIATE_TEST_SUITE_P(From, Events, testing::Values(Source::kLive, Source::kFile),
                         [](const auto& info) {
                           return info.param == Source::kLive ? "Live" : "File";
                         });

TEST_P(Events, AFlushKeepsTheRoom) {
  play(4.0, 5.8);  // From files, the last 2.6 s may still be queued, and are never learnt from.
  rig.near.flush();
  rig.far.flush();
  rig.near.set_time(0);
  rig.far.set_time(0);
  const Recording out = expect_cancelled_from(6.0);
  const std::size_t flushed_at = out.frames_of(GST_EVENT_FLUSH_STOP).at(0);
  EXPECT_EQ(out.frames - flushed_at, frames(0.7, kRate));
  EXPECT_EQ(buffer_at(out, flushed_at).timestamp, 0U);
}

TEST_P(Events, AFlushOfTheFarEndAloneStaysThere) {
  rig.output.wait_for_frames(frames(3, kRate));
  rig.far.flush();
  play(4.0, 4.5);
  const Recording out = expect_cancelled_from(4.5);
  EXPECT_THAT(out.frames_of(GST_EVENT_FLUSH_START), ElementsAre());
  EXPECT_EQ(out.frames, frames(5.2, kRate));
}

TEST_P(Events, AGapInTheMicrophoneIsPassedOnInItsPlace) {
  play(4.0, 4.01);
  rig.near.send_gap(20 * GST_MSECOND);
  rig.far.push(between(scene.far, 4.01, 4.03));
  const Recording out = expect_cancelled_from(4.03);
  EXPECT_THAT(out.frames_of(GST_EVENT_GAP), ElementsAre(frames(4.01, kRate)));
  EXPECT_EQ(buffer_at(out, frames(4.01, kRate)).timestamp, 4030 * GST_MSECOND);
}

TEST_P(Events, ALongGapInTheMicrophoneDoesNotBlockTheFarEnd) {
  // One thread feeds both pads, as a demuxer does, and would never come back from a wait.
  for (int tick = 0; tick < 3000; ++tick) {
    rig.advance_clock(kTick);
    rig.far.push(Signal(160));
    rig.near.send_gap(kTick);
  }
  EXPECT_EQ(expect_cancelled_from(4.0).frames_of(GST_EVENT_GAP).size(), 3000U);
}

TEST_P(Events, AGapInTheFarEndIsSilenceThatIsNotMissing) {
  rig.far.send_gap(5 * GST_SECOND);
  rig.play({}, Signal(frames(5, kRate)));
  rig.output.wait_for_frames(frames(8, kRate));
  EXPECT_EQ(rig.stat("reference-missing"), 0);
  EXPECT_THAT(expect_cancelled_from(0.0).frames_of(GST_EVENT_GAP), ElementsAre());
}

TEST_P(Events, SamplesThatTheMicrophoneLostKeepTheAlignment) {
  rig.far.push(between(scene.far, 4.0, 4.01));
  rig.near.set_time(4010 * GST_MSECOND);
  rig.near.set_discont();
  const Recording out = expect_cancelled_from(4.01);
  EXPECT_TRUE(buffer_at(out, frames(4, kRate)).discont);
  EXPECT_EQ(buffer_at(out, frames(4, kRate)).timestamp, 4010 * GST_MSECOND);
  EXPECT_EQ(std::ranges::count(out.buffers, true, &Recording::Buffer::discont), 1);
}

TEST_P(Events, SamplesThatTheFarEndLostKeepTheAlignment) {
  rig.play({}, between(scene.microphone, 4.0, 4.01));
  rig.far.set_time(4010 * GST_MSECOND);
  rig.far.set_discont();
  EXPECT_EQ(expect_cancelled_from(4.01).frames, frames(4.71, kRate));
}

TEST_P(Events, AJumpWithoutAFlagIsBelieved) {
  rig.far.push(between(scene.far, 4.0, 4.5));
  rig.advance_clock(500 * GST_MSECOND);
  rig.near.set_time(4500 * GST_MSECOND);
  EXPECT_EQ(buffer_at(expect_cancelled_from(4.5), frames(4, kRate)).timestamp, 4500 * GST_MSECOND);
}

TEST_P(Events, NewSegmentsAndTagsComeOutWhereTheyWentIn) {
  play(4.0, 4.01);
  rig.near.send_segment(50 * GST_SECOND, 4010 * GST_MSECOND);
  rig.near.set_time(50 * GST_SECOND);
  rig.far.send_segment(0, 4010 * GST_MSECOND);
  rig.far.set_time(0);
  play(4.01, 4.03);
  for (const Port* port : {&rig.near, &rig.far}) {
    port->send(gst_event_new_tag(gst_tag_list_new(GST_TAG_TITLE, "call", nullptr)));
  }
  const Recording out = expect_cancelled_from(4.03);
  EXPECT_THAT(out.frames_of(GST_EVENT_SEGMENT), ElementsAre(0, frames(4.01, kRate)));
  EXPECT_THAT(out.frames_of(GST_EVENT_TAG), ElementsAre(frames(4.03, kRate)));
  EXPECT_EQ(buffer_at(out, frames(4.01, kRate)).timestamp, 50 * GST_SECOND);
}

TEST_P(Events, TimestampsThatGoMissingAreCounted) {
  rig.near.set_time(GST_CLOCK_TIME_NONE);
  rig.far.set_time(GST_CLOCK_TIME_NONE);
  const Recording out = expect_cancelled_from(4.0);
  EXPECT_EQ(out.buffers.back().timestamp + out.buffers.back().duration, 4700 * GST_MSECOND);
}

TEST_P(Events, AnotherSampleFormatOnEitherPadKeepsTheRoom) {
  play(4.0, 4.01);
  rig.near.set_format({kRate, 1, GST_AUDIO_FORMAT_S24LE});
  rig.far.set_format({kRate, 1, GST_AUDIO_FORMAT_S16, true});
  EXPECT_THAT(expect_cancelled_from(4.01).frames_of(GST_EVENT_CAPS),
              ElementsAre(0, frames(4.01, kRate)));
}

TEST_P(Events, OtherChannelsOnEitherPadAreLearntAnew) {
  rig.near.set_format({kRate, 2});
  rig.far.set_format({kRate, 2});
  for (std::size_t tick = 400; tick < 1000; ++tick) {
    const Signal far(at_tick(scene.far, tick).begin(), at_tick(scene.far, tick).end());
    const Signal near(at_tick(scene.microphone, tick).begin(),
                      at_tick(scene.microphone, tick).end());
    rig.advance_clock(kTick);
    rig.far.push(interleaved({Signal(far.size()), far}));
    rig.near.push(interleaved({near, near}));
  }
  const Recording out = rig.finish();
  ASSERT_EQ(out.frames, scene.microphone.size());
  const Signal second = channel_of(Samples(out.samples).last(frames(4, kRate)), 1, 2);
  EXPECT_GT(erle_db(between(scene.microphone, 8, 10), second, {kRate}), kCancelledDb);
}

TEST_P(Events, APauseKeepsTheRoom) {
  ASSERT_EQ(gst_element_set_state(rig.element(), GST_STATE_PAUSED), GST_STATE_CHANGE_SUCCESS);
  ASSERT_EQ(gst_element_set_state(rig.element(), GST_STATE_PLAYING), GST_STATE_CHANGE_SUCCESS);
  EXPECT_EQ(expect_cancelled_from(4.0).frames, frames(4.7, kRate));
}

TEST_P(Events, ANewStreamFollowsAnEnd) {
  EXPECT_EQ(rig.finish().frames, 4U * kRate);
  for (const Port* port : {&rig.near, &rig.far}) {
    port->send(gst_event_new_stream_start("second"));
    port->send_segment(0, 0);
  }
  EXPECT_EQ(expect_cancelled_from(4.0).frames, frames(0.7, kRate));
}

TEST_P(Events, CapsThatAFlushOvertakesStillArrive) {
  play(4.0, 4.01);
  rig.near.set_format({kRate, 1, GST_AUDIO_FORMAT_S16});
  rig.near.flush();
  rig.far.flush();
  const Recording out = expect_cancelled_from(4.01);
  EXPECT_EQ(out.frames - out.frames_of(GST_EVENT_FLUSH_STOP).at(0), frames(0.7, kRate));
}

TEST_P(Events, AReferenceTimestampFollowsItsSamples) {
  constexpr GstClockTime kEpoch = 1000 * GST_SECOND;
  const gst::CapsPtr clock(gst_caps_new_empty_simple("timestamp/x-ntp"));
  rig.near.decorate = [&](GstBuffer* buffer) {
    gst_buffer_add_reference_timestamp_meta(buffer, clock.get(), kEpoch + buffer->pts, kTick);
  };
  play(4.0, 4.2);
  rig.near.set_format({kRate, 1, GST_AUDIO_FORMAT_S16, true});
  play(4.2, 4.4);
  rig.near.decorate = nullptr;
  for (const auto& buffer : expect_cancelled_from(4.4).buffers) {
    const bool stamped = buffer.timestamp >= 400 * kTick && buffer.timestamp < 440 * kTick;
    EXPECT_EQ(buffer.reference_timestamp,
              stamped ? kEpoch + buffer.timestamp : GST_CLOCK_TIME_NONE);
  }
}

TEST_P(Events, AMetaAboutTheAudioIsKept) {
  gst_harness_set_drop_buffers(rig.near.harness(), FALSE);
  rig.near.decorate = [](GstBuffer* buffer) { gst_buffer_add_audio_level_meta(buffer, 42, TRUE); };
  play(4.0, 4.01);
  rig.finish();
  gst::BufferPtr last;
  while (GstBuffer* buffer = gst_harness_try_pull(rig.near.harness())) {
    last.reset(buffer);
  }
  ASSERT_TRUE(last && gst_buffer_get_audio_level_meta(last.get()) != nullptr);
  EXPECT_EQ(gst_buffer_get_audio_level_meta(last.get())->level, 42);
}

TEST_P(Events, BuffersFlaggedAsGapsStayFlaggedAndSilent) {
  rig.near.decorate = [](GstBuffer* buffer) { GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_GAP); };
  rig.play(between(scene.far, 4.0, 4.05), Signal(frames(0.05, kRate)));
  rig.near.decorate = nullptr;
  play(4.05, 4.2);
  const Recording out = rig.finish();
  for (const auto& buffer : out.buffers) {
    EXPECT_EQ(buffer.gap, buffer.timestamp >= 400 * kTick && buffer.timestamp < 405 * kTick);
  }
  EXPECT_TRUE(buffer_at(out, frames(4, kRate)).gap);
  EXPECT_LT(level_db(between(out.samples, 4.0, 4.05)), -200.0);
}

TEST_P(Events, ADrainPushesAllThatIsHeld) {
  play(4.0, 4.01);
  const gst::QueryPtr query(gst_query_new_drain());
  ASSERT_TRUE(gst_pad_peer_query(rig.near.harness()->srcpad, query.get()));
  EXPECT_EQ(rig.output.frames(), frames(4.01, kRate));
  EXPECT_EQ(expect_cancelled_from(4.01).frames, frames(4.71, kRate));
}

TEST_P(Events, TheEndOfASegmentPushesAllThatIsHeld) {
  play(4.0, 4.01);
  for (const Port* port : {&rig.near, &rig.far}) {
    port->send(gst_event_new_segment_done(GST_FORMAT_TIME, 401 * kTick));
  }
  rig.output.wait_for(GST_EVENT_SEGMENT_DONE);
  EXPECT_EQ(rig.output.frames(), frames(4.01, kRate));
  for (const Port* port : {&rig.near, &rig.far}) {
    port->send_segment(0, 0);
  }
  EXPECT_EQ(expect_cancelled_from(4.01).frames, frames(4.71, kRate));
}

TEST_P(Events, ASegmentInReverseGetsAWarning) {
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.rate = -1.0;
  segment.stop = GST_SECOND;
  rig.far.send(gst_event_new_segment(&segment));
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING), ElementsAre(testing::HasSubstr("in reverse")));
}

TEST(Interruption, AReferenceThatWasFlushedBeforeItWasPlayedIsNotSubtracted) {
  const Scene scene(8.0);
  const Signal voice = talker(1.0, kRate, 2);
  Rig rig(Source::kLive, "suppression=off");
  rig.far.push(scene.far);
  rig.play({}, between(scene.microphone, 0, 4));
  rig.far.flush();
  rig.play({}, voice);
  const Signal out = rig.finish().samples;
  EXPECT_LT(misalignment_db(between(out, 4.3, 5.0), between(voice, 0.3, 1.0)), -100.0);
}

}  // namespace
}  // namespace mpfkf::test
