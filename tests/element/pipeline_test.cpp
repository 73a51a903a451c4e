// The element among GStreamer's own, in real pipelines.

#include <gtest/gtest.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

constexpr GstClockTime kTimeout = 90 * GST_SECOND;

class Pipeline {
 public:
  explicit Pipeline(const std::string& line) : pipeline_(launch(line)) {}
  ~Pipeline() { gst_element_set_state(get(), GST_STATE_NULL); }

  GstElement* get() const { return pipeline_.get(); }

  bool reach(GstState state) const {
    gst_element_set_state(get(), state);
    return gst_element_get_state(get(), nullptr, nullptr, kTimeout) == GST_STATE_CHANGE_SUCCESS;
  }

  bool seek(double rate, int flags, double start_s) const {
    return gst_element_seek(get(), rate, GST_FORMAT_TIME,
                            static_cast<GstSeekFlags>(flags | GST_SEEK_FLAG_ACCURATE),
                            GST_SEEK_TYPE_SET, start_s * GST_SECOND, GST_SEEK_TYPE_NONE, 0);
  }

  /// Plays until the first warning or the end, and returns the warning's text or "EOS".
  std::string play_until_warning() const {
    gst_element_set_state(get(), GST_STATE_PLAYING);
    const gst::MessagePtr message(gst_bus_timed_pop_filtered(
        GST_ELEMENT_BUS(get()), kTimeout,
        static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_WARNING)));
    if (!message) {
      return "timeout";
    }
    return GST_MESSAGE_TYPE(message.get()) == GST_MESSAGE_EOS ? "EOS" : text_of(message.get());
  }

  /// Returns "EOS", "segment done" or what went wrong.
  std::string play() const {
    gst_element_set_state(get(), GST_STATE_PLAYING);
    const gst::ObjectPtr<GstBus> bus(gst_element_get_bus(get()));
    const gst::MessagePtr end(gst_bus_timed_pop_filtered(
        bus.get(), kTimeout,
        static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_SEGMENT_DONE |
                                    GST_MESSAGE_ERROR)));
    if (!end) {
      return "timeout";
    }
    if (GST_MESSAGE_TYPE(end.get()) == GST_MESSAGE_ERROR) {
      return text_of(end.get());
    }
    return GST_MESSAGE_TYPE(end.get()) == GST_MESSAGE_EOS ? "EOS" : "segment done";
  }

 private:
  gst::ObjectPtr<GstElement> pipeline_;
};

/// A pipeline whose element `aec` is recorded.
struct Recorded : Pipeline {
  explicit Recorded(const std::string& line)
      : Pipeline(line), aec(gst_bin_get_by_name(GST_BIN(get()), "aec")), output(aec.get()) {}
  ~Recorded() { gst_element_set_state(get(), GST_STATE_NULL); }

  gst::ObjectPtr<GstElement> aec;
  Recorder output;
};

class Pipelines : public testing::Test {
 protected:
  ~Pipelines() override { std::filesystem::remove_all(folder_); }

  /// The start of a launch line that plays these samples from a WAV file.
  std::string file(Samples samples, int channels = 1) {
    const std::string path = folder_ / std::to_string(++files_);
    std::ofstream(path, std::ios::binary)
        .write(reinterpret_cast<const char*>(samples.data()), samples.size_bytes());
    const Pipeline writer("filesrc location=\"" + path +
                          "\" ! rawaudioparse pcm-format=f32le sample-rate=16000 num-channels=" +
                          std::to_string(channels) + " ! wavenc ! filesink location=\"" + path +
                          ".wav\"");
    EXPECT_EQ(writer.play(), "EOS");
    return " filesrc location=\"" + path + ".wav\" ! wavparse";
  }

  /// The same through a pipe, which cannot seek.
  std::string pipe(Samples samples) {
    file(samples);
    const std::string path = folder_ / (std::to_string(files_) + ".wav");
    const std::string command =
        std::string("cat ") + gst::StringPtr(g_shell_quote(path.c_str())).get();
    pipe_.reset(popen(command.c_str(), "r"));  // NOLINT(*-command-processor): as a user types it
    return " fdsrc fd=" + std::to_string(fileno(pipe_.get())) + " ! wavparse";
  }

  std::string two_files() {
    return file(scene.far) + " ! aec.far_sink" + file(scene.microphone) + " ! aec.near_sink";
  }

  std::string one_file() {
    return file(interleaved({scene.microphone, scene.far}), 2) +
           " ! deinterleave name=split split.src_0 ! aec.near_sink split.src_1 ! aec.far_sink";
  }

  Signal expected() const { return Rig(Source::kFile).run(scene.far, scene.microphone).samples; }

  const Scene scene{14.0};
  const std::string sink = "mpfkfaec name=aec ! fakesink ";

 private:
  std::filesystem::path folder_ = gst::StringPtr(g_dir_make_tmp(nullptr, nullptr)).get();
  int files_ = 0;
  std::unique_ptr<FILE, FreeWith<pclose>> pipe_;
};

TEST_F(Pipelines, OneDeinterleaveFeedsBothPadsWithoutQueues) {
  Recorded pipeline(sink + one_file());
  ASSERT_EQ(pipeline.play(), "EOS");
  EXPECT_TRUE(pipeline.output.take().samples == expected());
}

TEST_F(Pipelines, ARestartGivesTheSameBits) {
  Recorded pipeline(sink + two_files());
  ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
  for (const GstState rest : {GST_STATE_READY, GST_STATE_NULL}) {
    ASSERT_TRUE(pipeline.reach(rest));
    pipeline.output.take();
    ASSERT_EQ(pipeline.play(), "EOS");
    EXPECT_TRUE(pipeline.output.take().samples == expected());
  }
}

TEST_F(Pipelines, ASeekGoesToBothFilesAndKeepsTheRoom) {
  for (const std::string& sources : {two_files(), one_file()}) {
    Recorded pipeline(sink + sources);
    ASSERT_EQ(pipeline.play(), "EOS");
    ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
    for (const GstClockTime target : {1 * GST_SECOND, 12 * GST_SECOND, 9 * GST_SECOND}) {
      ASSERT_TRUE(gst_element_seek_simple(
          pipeline.get(), GST_FORMAT_TIME,
          static_cast<GstSeekFlags>(GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE), target));
      ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
    }
    ASSERT_EQ(pipeline.play(), "EOS");
    const Recording out = pipeline.output.take();
    const Samples after = Samples(out.samples).subspan(out.frames_of(GST_EVENT_FLUSH_STOP).back());
    ASSERT_EQ(after.size(), 5U * kRate);
    EXPECT_GT(erle_db(between(scene.microphone, 9, 14), after, {kRate, 0.15, 0.8}), 20.0);
  }
}

TEST_F(Pipelines, ASegmentIsPlayedWholeAndLoopsWhateverTheFarEndsLength) {
  const std::string microphone = file(between(scene.microphone, 0, 6)) + " ! aec.near_sink";
  const auto with_far = [&](Samples far) { return file(far) + " ! aec.far_sink" + microphone; };
  for (const std::string& sources :
       {with_far(between(scene.far, 0, 5)), with_far(between(scene.far, 0, 6)),
        with_far(joined(scene.far, scene.far)),
        file(between(interleaved({scene.microphone, scene.far}), 0, 12), 2) +
            " ! deinterleave name=split split.src_0 ! aec.near_sink split.src_1 ! aec.far_sink"}) {
    SCOPED_TRACE(sources);
    Recorded pipeline(sink + sources);
    ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
    ASSERT_TRUE(pipeline.seek(1.0, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_SEGMENT, 0));
    ASSERT_EQ(pipeline.play(), "segment done");
    pipeline.output.wait_for(GST_EVENT_SEGMENT_DONE);
    const Recording first = pipeline.output.take();
    EXPECT_EQ(first.frames - first.frames_of(GST_EVENT_FLUSH_STOP).back(), 6U * kRate);

    ASSERT_TRUE(pipeline.seek(1.0, GST_SEEK_FLAG_SEGMENT, 1));
    ASSERT_EQ(pipeline.play(), "segment done");
    ASSERT_TRUE(pipeline.seek(1.0, 0, 1));
    ASSERT_EQ(pipeline.play(), "EOS");
    const Signal loops = pipeline.output.take().samples;
    ASSERT_EQ(loops.size(), 10U * kRate);
    for (const double start_s : {0.0, 5.0}) {
      EXPECT_GT(erle_db(between(scene.microphone, 1, 6), between(loops, start_s, start_s + 5),
                        {kRate, 2.0, 3.9}),
                20.0);
    }
  }
}

TEST_F(Pipelines, ASeekAtAnotherRateIsFollowedAndOneInReverseIsRefused) {
  Recorded pipeline(sink + two_files());
  ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
  EXPECT_FALSE(pipeline.seek(-1.0, GST_SEEK_FLAG_FLUSH, 0));
  ASSERT_TRUE(pipeline.seek(2.0, GST_SEEK_FLAG_FLUSH, 4));
  ASSERT_EQ(pipeline.play(), "EOS");
  const Recording out = pipeline.output.take();
  const Samples after = Samples(out.samples).subspan(out.frames_of(GST_EVENT_FLUSH_STOP).back());
  ASSERT_EQ(after.size(), 10U * kRate);
  EXPECT_GT(erle_db(between(scene.microphone, 4, 14), after, {kRate, 5.0}), 25.0);
}

TEST_F(Pipelines, ASeekIsRefusedIfTheFarEndCannotFollow) {
  Recorded pipeline(sink + pipe(scene.far) + " ! aec.far_sink" + file(scene.microphone) +
                    " ! aec.near_sink");
  ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
  EXPECT_FALSE(pipeline.seek(1.0, GST_SEEK_FLAG_FLUSH, 4));
  ASSERT_EQ(pipeline.play(), "EOS");
  EXPECT_TRUE(pipeline.output.take().samples == expected());
}

TEST_F(Pipelines, NothingIsPushedAfterDownstreamHasEndedOrFailed) {
  for (const std::string end : {"eos-after", "error-after"}) {
    Recorded pipeline("mpfkfaec name=aec ! identity " + end + "=5 ! fakesink" + two_files());
    EXPECT_EQ(pipeline.play() == "EOS", end == "eos-after");
    pipeline.output.wait_for_eos();
    EXPECT_EQ(pipeline.output.take().buffers.size(), 5U) << end;
  }
}

TEST_F(Pipelines, TheDurationIsTheMicrophones) {
  Recorded pipeline(sink + file(between(scene.far, 0, 1)) + " ! aec.far_sink" +
                    file(scene.microphone) + " ! aec.near_sink");
  ASSERT_TRUE(pipeline.reach(GST_STATE_PAUSED));
  gint64 duration = 0;
  ASSERT_TRUE(gst_element_query_duration(pipeline.get(), GST_FORMAT_TIME, &duration));
  EXPECT_EQ(duration, 14 * GST_SECOND);
}

TEST_F(Pipelines, DownstreamChoosesTheMicrophonesCapsAndNotTheFarEnds) {
  Recorded pipeline(
      "audiotestsrc num-buffers=5 ! mpfkfaec name=aec ! audio/x-raw,rate=22050,format=S32LE "
      "! fakesink audiotestsrc num-buffers=5 ! aec.far_sink");
  ASSERT_EQ(pipeline.play(), "EOS");
  const auto rate_at = [&](const char* name) {
    const gst::ObjectPtr<GstPad> pad(gst_element_get_static_pad(pipeline.aec.get(), name));
    return Pcm::of(gst::CapsPtr(gst_pad_get_current_caps(pad.get())).get()).rate_hz;
  };
  EXPECT_EQ(rate_at("near_sink"), 22050);
  EXPECT_EQ(rate_at("far_sink"), 44100);
}

TEST_F(Pipelines, AFileRunsWithoutAFarEndAndWarnsOnlyIfNothingElseIsDone) {
  const Signal noise = white_noise(3.0, kRate, 1, -40.0);
  const std::string microphone = " ! fakesink" + file(noise) + " ! decodebin ! aec.near_sink";
  Recorded suppressing("mpfkfaec name=aec noise-suppression=true" + microphone);
  Recorded idle("mpfkfaec name=aec" + microphone);
  gst_element_set_state(idle.get(), GST_STATE_PLAYING);

  ASSERT_EQ(suppressing.play_until_warning(), "EOS");
  EXPECT_GT(erle_db(noise, suppressing.output.take().samples, {kRate, 1.5}), 15.0);
  EXPECT_EQ(idle.play_until_warning(), "far_sink is not linked, so no echo is removed.");
  ASSERT_EQ(idle.play(), "EOS");
  EXPECT_TRUE(idle.output.take().samples == noise);
}

TEST_F(Pipelines, AFarEndThatADecoderLinksLateIsWaitedFor) {
  Recorded pipeline(sink + file(scene.microphone) + " ! aec.near_sink" + file(scene.far) +
                    " ! queue name=slow ! decodebin ! aec.far_sink");
  const gst::ObjectPtr<GstElement> slow(gst_bin_get_by_name(GST_BIN(pipeline.get()), "slow"));
  const gst::ObjectPtr<GstPad> pad(gst_element_get_static_pad(slow.get(), "src"));
  const gulong block =
      gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_BLOCK_DOWNSTREAM, nullptr, nullptr, nullptr);
  EXPECT_TRUE(pipeline.play_until_warning().starts_with("Still waiting"));
  EXPECT_EQ(pipeline.output.frames(), 0U);
  gst_pad_remove_probe(pad.get(), block);
  ASSERT_EQ(pipeline.play(), "EOS");
  EXPECT_TRUE(pipeline.output.take().samples == expected());
}

TEST_F(Pipelines, AnUnlinkedOutputIsAnErrorHoweverShortTheFile) {
  for (const std::string buffers : {"1", "-1"}) {
    Recorded pipeline("audiotestsrc num-buffers=" + buffers +
                      " ! mpfkfaec name=aec audiotestsrc ! aec.far_sink");
    EXPECT_EQ(pipeline.play(), "Internal data stream error.") << buffers;
  }
}

TEST_F(Pipelines, TheOutputMayBeLoopedBackToTheFarPad) {
  // GstBin warns of any loop in its graph.
  g_test_log_set_fatal_handler(
      [](const gchar*, GLogLevelFlags, const gchar* message, gpointer) -> gboolean {
        return !g_str_has_prefix(message, "loop detected");
      },
      nullptr);
  for (const std::string queue : {"", "! queue"}) {
    Recorded pipeline(
        "audiotestsrc is-live=true wave=pink-noise num-buffers=40 samplesperbuffer=441 "
        "! mpfkfaec name=aec ! tee name=loop ! queue ! fakesink sync=true loop. " +
        queue + " ! aec.far_sink");
    ASSERT_EQ(pipeline.play(), "EOS");
    EXPECT_EQ(pipeline.output.frames(), 40U * 441);
  }
}

TEST_F(Pipelines, AFileStraightOntoTheFarPadWaitsForALiveMicrophone) {
  const Signal far = joined(scene.far, scene.far);
  Recorded pipeline(
      "audiotestsrc is-live=true wave=silence num-buffers=50 samplesperbuffer=441 ! " + sink +
      file(far) + " ! aec.far_sink");
  ASSERT_EQ(pipeline.play(), "EOS");
  GstStructure* stats = nullptr;
  g_object_get(pipeline.aec.get(), "stats", &stats, nullptr);
  gboolean active = FALSE;
  gst_structure_get_boolean(gst::StructurePtr(stats).get(), "reference-active", &active);
  EXPECT_TRUE(active);
}

TEST(LeakTracer, FailsTheTestsOnALeak) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH((gst_buffer_new(), gst_deinit()), "Leaks detected");
}

}  // namespace
}  // namespace mpfkf::test
