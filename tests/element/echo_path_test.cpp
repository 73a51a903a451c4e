// The signal set-echo-path.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

constexpr const char* kLinear = "suppression=off";
/// The first word's echo, in a room that is 0.1 s away.
constexpr During kFirstWord{kRate, 0.0, 0.4};

gst::SamplePtr sample_of(Samples taps, const Pcm& pcm = {}, const char* info = nullptr) {
  return gst::SamplePtr(
      gst_sample_new(pcm.wrap(pcm.encode(taps)).get(), pcm.caps().get(), nullptr,
                     info != nullptr ? gst_structure_new_from_string(info) : nullptr));
}

bool set_path(const Rig& rig, const gst::SamplePtr& path, guint near = 0, guint far = 0) {
  gboolean taken = FALSE;
  g_signal_emit_by_name(rig.element(), "set-echo-path", near, far, path.get(), &taken);
  return taken;
}

class EchoPaths : public testing::Test {
 protected:
  double first_word_db(Rig& rig) const {
    rig.play(between(scene.far, 0, 1), between(scene.microphone, 0, 1));
    return erle_db(scene.microphone, rig.finish().samples, kFirstWord);
  }

  gst::SamplePtr learnt() const {
    Rig rig(Source::kFile);
    rig.run(scene.far, scene.microphone);
    GstSample* path = nullptr;
    g_signal_emit_by_name(rig.element(), "get-echo-path", 0, 0, &path);
    return gst::SamplePtr(path);
  }

  const Scene scene{6.0, 0.1};
};

TEST_F(EchoPaths, OneThatWasLearntCancelsTheFirstWordAfterARestart) {
  Rig ignorant(Source::kLive, kLinear);
  EXPECT_LT(first_word_db(ignorant), 10.0);
  const gst::SamplePtr path = learnt();
  for (const GstState state : {GST_STATE_NULL, GST_STATE_PLAYING}) {
    Rig rig(Source::kLive, kLinear, std::nullopt, std::nullopt);
    gst_element_set_state(rig.element(), state);
    EXPECT_TRUE(set_path(rig, path));
    gst_element_set_state(rig.element(), GST_STATE_PLAYING);
    for (Port* port : {&rig.far, &rig.near}) {
      port->send(gst_event_new_stream_start("anew"));
      port->set_format({});
    }
    EXPECT_GT(first_word_db(rig), 20.0) << state;
  }
}

TEST_F(EchoPaths, ARunningFilterTakesOneAndResetForgetsIt) {
  for (const bool reset : {false, true}) {
    Rig rig(Source::kLive, kLinear);
    rig.play(Signal(1280), Signal(1280));
    ASSERT_TRUE(set_path(rig, learnt()));
    if (reset) {
      g_signal_emit_by_name(rig.element(), "reset");
      rig.set("partition-count", "30");
    }
    rig.play(between(scene.far, 0, 1), between(scene.microphone, 0, 1));
    const Signal out = rig.finish().samples;
    EXPECT_EQ(erle_db(scene.microphone, between(out, 0.08, 1), kFirstWord) > 20.0, !reset);
  }
}

TEST(EchoPath, AnotherRateOrFormatKeepsItsGainAndDelay) {
  for (const Pcm& pcm : {Pcm{8000}, Pcm{kRate, 1, GST_AUDIO_FORMAT_S16BE}, Pcm{44100},
                         Pcm{96000, 1, GST_AUDIO_FORMAT_F64}}) {
    for (const char* info : {static_cast<const char*>(nullptr), "path,start=100000000"}) {
      Signal taps(info != nullptr ? 0 : frames(0.1, pcm.rate_hz));
      taps.push_back(0.5F);
      Rig rig(Source::kFile, kLinear);
      ASSERT_TRUE(set_path(rig, sample_of(taps, pcm, info)));
      rig.run(Signal(160), Signal(160));
      const Signal taken = rig.echo_path();
      EXPECT_NEAR(std::accumulate(taken.begin(), taken.end(), 0.0), 0.5, 0.01) << pcm.rate_hz;
      EXPECT_NEAR(rig.echo_delay_s(), 0.1, 0.6 / kRate) << pcm.rate_hz;
    }
  }
}

TEST(EchoPath, OneWaitsForItsChannel) {
  const Signal far = white_noise(1.0, kRate, 1);
  const Signal microphone = scaled(delayed(far, 1600), -6.0206);
  Rig rig(Source::kFile, kLinear, Pcm{}, Pcm{kRate, 2});
  ASSERT_TRUE(set_path(rig, sample_of(Signal{0.5F}, {}, "path,start=(gint64)100000000"), 0, 1));
  const Signal out = rig.run(interleaved({Signal(far.size()), far}), microphone).samples;
  EXPECT_GT(erle_db(microphone, out, {kRate, 0.1, 0.2}), 25.0);
}

TEST_F(EchoPaths, AStaleOneDoesNoHarm) {
  for (const char* info :
       {"path", "path,start=(gint64)900000000", "path,start=(gint64)-3000000000000"}) {
    Rig rig(Source::kFile, kLinear);
    ASSERT_TRUE(set_path(rig, sample_of(room(48000, 9, {.reverberation_s = 2.0}), {48000}, info)));
    const Signal out = rig.run(scene.far, scene.microphone).samples;
    EXPECT_LT(worst_gain_db(scene.microphone, out, kRate), 0.5) << info;
    EXPECT_GT(erle_db(scene.microphone, out, {kRate, 4.0}), 20.0) << info;
  }
}

TEST(EchoPath, WhatIsNoneIsRefusedWithTheReason) {
  const Rig rig(Source::kLive);
  const auto expect_refused = [&](const gst::SamplePtr& path, const char* reason, guint far = 0) {
    EXPECT_FALSE(set_path(rig, path, 0, far));
    EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING), testing::ElementsAre(testing::HasSubstr(reason)));
  };
  const Signal taps{0.5F, 0.1F};
  expect_refused(nullptr, "needs a sample");
  expect_refused(gst::SamplePtr(gst_sample_new(nullptr, nullptr, nullptr, nullptr)),
                 "needs a sample");
  expect_refused(sample_of(taps), "from 0 to 7", 8);
  expect_refused(sample_of(taps, {kRate, 2}), "mono");
  expect_refused(sample_of(taps, {192000}), "rate is 192000");
  expect_refused(sample_of({}), "no taps");
  expect_refused(sample_of(Signal{NAN}), "not a number");
  expect_refused(sample_of(Signal{20000.0F}), "from -50 to 50");
  expect_refused(sample_of(taps, {}, "path,start=0.1"), "nanoseconds");
}

}  // namespace
}  // namespace mpfkf::test
