// Recordings: a microphone that is not live.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <complex>
#include <random>

#include "element/rig.h"
#include "support/paper_example.h"

namespace mpfkf::test {
namespace {

constexpr const char* kLinear = "suppression=off";
constexpr std::array kFormats{
    GST_AUDIO_FORMAT_U8,    GST_AUDIO_FORMAT_S16LE, GST_AUDIO_FORMAT_S16BE,
    GST_AUDIO_FORMAT_S24LE, GST_AUDIO_FORMAT_S24BE, GST_AUDIO_FORMAT_S24_32,
    GST_AUDIO_FORMAT_S32,   GST_AUDIO_FORMAT_F32,   GST_AUDIO_FORMAT_F64};

TEST(Files, TheOutputHasTheMicrophonesLengthAndTiming) {
  const Scene scene(5.0031, 0.02, 44100);
  const GstClockTime start = 7 * GST_SECOND + 123;
  Rig rig(Source::kFile, "", Pcm{44100}, Pcm{44100});
  rig.near.set_time(start);
  rig.far.set_time(start);
  const Recording out = rig.run(scene.far, scene.microphone);

  ASSERT_EQ(out.frames, scene.microphone.size());
  EXPECT_GT(erle_db(scene.microphone, out.samples, {44100, 3.0}), 25.0);
  GstClockTime end = start;
  for (const auto& buffer : out.buffers) {
    EXPECT_EQ(buffer.timestamp, end);
    EXPECT_EQ(buffer.offset, buffer.first_frame);
    end += buffer.duration;
  }
  EXPECT_EQ(end, rig.near.time());
}

TEST(Files, TheVoiceIsNotShiftedByTheSuppressorsDelay) {
  const Scene scene(6.0);
  const Signal voice = gated(talker(6.0, kRate, 2), frames(4, kRate), frames(6, kRate));
  const Recording out = Rig(Source::kFile).run(scene.far, mixed(scene.microphone, voice));
  EXPECT_LT(misalignment_db(between(out.samples, 4, 6), between(voice, 4, 6)), -10.0);
}

TEST(Files, TheBitsDependOnNeitherBufferSizesNorThreads) {
  for (const int far_rate : {kRate, 44100}) {
    const Signal far = talker(3.0, far_rate, 1);
    const Scene scene(3.5, 0.3);
    const auto run = [&](std::size_t far_frames, std::size_t near_frames) {
      return Rig(Source::kFile, "", Pcm{}, Pcm{far_rate})
          .run(far, scene.microphone, far_frames, near_frames)
          .samples;
    };
    const Signal expected = run(1024, 1024);
    ASSERT_NE(expected, scene.microphone);
    EXPECT_TRUE(run(7, 100000) == expected) << far_rate;
    EXPECT_TRUE(run(1000000, 13) == expected) << far_rate;
    EXPECT_TRUE(run(128, 128) == expected) << far_rate;
  }
}

TEST(Files, OneThreadMayFeedEitherPadFirst) {
  const Scene scene(1.9);
  const Signal expected = Rig(Source::kFile).run(scene.far, scene.microphone).samples;
  for (const bool near_first : {true, false}) {
    Rig rig(Source::kFile);
    for (const bool near : {near_first, !near_first}) {
      Port& port = near ? rig.near : rig.far;
      port.push_all(near ? scene.microphone : scene.far);
      port.send_eos();
    }
    rig.output.wait_for_eos();
    EXPECT_TRUE(rig.output.take().samples == expected);
  }
}

TEST(Files, AShorterFarEndIsFollowedByTheMicrophoneAlone) {
  const Scene scene(4.0);
  const Signal microphone = joined(scene.microphone, talker(4.0, kRate, 2));
  const Recording out = Rig(Source::kFile).run(scene.far, microphone);
  ASSERT_EQ(out.frames, microphone.size());
  EXPECT_GT(erle_db(microphone, out.samples, {kRate, 3.0, 4.0}), 20.0);
  EXPECT_TRUE(std::ranges::equal(between(out.samples, 6, 8), between(microphone, 6, 8)));
}

TEST(Files, WhatALongerFarEndHasLeftIsDiscarded) {
  const Scene scene(3.0);
  const Signal near(scene.microphone.begin(), scene.microphone.begin() + frames(2, kRate));
  const Recording out = Rig(Source::kFile).run(joined(scene.far, Signal(frames(30, kRate))), near);
  EXPECT_TRUE(out.samples == Rig(Source::kFile).run(scene.far, near).samples);
  EXPECT_EQ(out.frames, near.size());
}

TEST(Files, AnEmptyStreamOnEitherPadEnds) {
  const Signal voice = talker(1.0, kRate, 1);
  EXPECT_TRUE(Rig(Source::kFile).run({}, voice).samples == voice);
  EXPECT_TRUE(Rig(Source::kFile, "", Pcm{}, std::nullopt).run({}, voice).samples == voice);
  EXPECT_EQ(Rig(Source::kFile).run(Signal(frames(12, kRate)), {}).frames, 0U);
}

TEST(Files, AFarEndWithoutSamplesGetsAWarningAndASilentOneDoesNot) {
  for (const std::size_t far_frames : {0, 100}) {
    Rig rig(Source::kFile);
    rig.run(Signal(far_frames), talker(1.0, kRate, 1));
    const auto warnings = rig.texts(GST_MESSAGE_WARNING);
    ASSERT_EQ(warnings.size(), far_frames == 0 ? 1U : 0U);
    EXPECT_TRUE(warnings.empty() || warnings[0].starts_with("far_sink ended without any audio"));
  }
}

TEST(Files, ASilentFarEndLeavesEveryFormatBitForBit) {
  std::mt19937 random(1);
  for (const GstAudioFormat format : kFormats) {
    for (const bool planar : {false, true}) {
      const Pcm pcm{22050, 3, format, planar};
      Bytes bytes = pcm.encode(white_noise(0.3, 3 * 22050, 1));
      // Below what a float holds.
      if (format == GST_AUDIO_FORMAT_S32 || format == GST_AUDIO_FORMAT_F64) {
        for (std::size_t i = 0; i < bytes.size(); i += pcm.frame_bytes() / 3) {
          bytes[i] = static_cast<std::byte>(random());
        }
      }
      Rig rig(Source::kFile, "", pcm, pcm);
      rig.far.push_all(Signal(frames(3, 22050)));
      ASSERT_EQ(rig.near.push_bytes(bytes), GST_FLOW_OK);
      EXPECT_TRUE(rig.finish().bytes == bytes) << gst_audio_format_to_string(format) << planar;
    }
  }
}

TEST(Files, EveryFormatIsCancelledOnBothPads) {
  const Signal far = white_noise(2.0, kRate, 1, -14.0);
  const Signal microphone = scaled(delayed(far, 40), -2.0);
  for (const GstAudioFormat format : kFormats) {
    const Pcm pcm{kRate, 1, format};
    const Recording out = Rig(Source::kFile, kLinear, pcm, pcm).run(far, microphone);
    EXPECT_GT(erle_db(microphone, out.samples, {kRate, 1.5}), 25.0)
        << gst_audio_format_to_string(format);
  }
}

TEST(Files, EveryRateIsCancelled) {
  for (const int rate : {8000, 11025, 32000, 48000, 96000}) {
    const Scene scene(4.0, 0.02, rate);
    const Recording out =
        Rig(Source::kFile, kLinear, Pcm{rate}, Pcm{rate}).run(scene.far, scene.microphone);
    EXPECT_GT(erle_db(scene.microphone, out.samples, {rate, 3.0}), 20.0) << rate;
  }
}

/// The same sound at any rate: tones that lie close together up to 3.4 kHz.
Signal tones(double seconds, int rate_hz, double delay_s = 0.0) {
  std::mt19937 random(1);
  Signal sum(frames(seconds, rate_hz));
  for (unsigned tenths = 1000; tenths < 34000; tenths += 100 + random() % 100) {
    const double hertz = 0.1 * tenths;
    const std::complex<double> step = std::polar(1.0, 2 * G_PI * hertz / rate_hz);
    std::complex<double> phasor =
        std::polar(0.005, random() % 628 * 0.01 - 2 * G_PI * hertz * delay_s);
    for (float& sample : sum) {
      sample += phasor.real();
      phasor *= step;
    }
  }
  return sum;
}

TEST(Files, AFarEndAtAnotherRateIsResampledWithoutAShift) {
  const Signal microphone = tones(2.0, kRate, 0.005);
  for (const int rate : {8000, 44100, 48000}) {
    Rig rig(Source::kFile, "suppression=off auto-delay=false partition-count=2", Pcm{}, Pcm{rate});
    const Recording out = rig.run(tones(2.0, rate), microphone);
    EXPECT_GT(erle_db(microphone, out.samples, {kRate, 1.5}), 25.0) << rate;
    EXPECT_NEAR(rig.echo_delay_s(), 0.005, 0.6 / kRate) << rate;
  }
}

TEST(Files, EveryFarChannelIsModelledIntoEveryMicrophoneChannel) {
  const std::vector far{white_noise(3.0, kRate, 1), white_noise(3.0, kRate, 2)};
  const auto lag = [](guint near, guint far) { return 40 + 20 * near + 70 * far; };
  std::vector<Signal> microphone(3);
  for (guint near = 0; near < microphone.size(); ++near) {
    microphone[near] = mixed(delayed(far[0], lag(near, 0)), delayed(far[1], lag(near, 1)));
  }
  for (const bool planar : {false, true}) {
    Rig rig(Source::kFile, "suppression=off partition-count=4",
            Pcm{kRate, 3, GST_AUDIO_FORMAT_S16, planar},
            Pcm{kRate, 2, GST_AUDIO_FORMAT_F32, !planar});
    const Recording out = rig.run(interleaved(far), interleaved(microphone));
    for (guint near = 0; near < 3; ++near) {
      EXPECT_GT(erle_db(microphone[near], channel_of(out.samples, near, 3), {kRate, 2.0}), 25.0);
      for (guint channel = 0; channel < 2; ++channel) {
        EXPECT_NEAR(rig.echo_delay_s(near, channel) * kRate, lag(near, channel), 1.0);
      }
    }
    EXPECT_TRUE(rig.echo_path(3, 0).empty());
    EXPECT_TRUE(rig.echo_path(0, 2).empty());
  }
}

TEST(Files, ALongDelayAndALateReferenceAreFound) {
  for (const double delay_s : {1.4, -0.45}) {
    const Scene scene(9.0, delay_s);
    Rig rig(Source::kFile, kLinear);
    const Recording out = rig.run(scene.far, scene.microphone);
    EXPECT_GT(erle_db(scene.microphone, out.samples, {kRate, 6.0, 8.5}), 20.0) << delay_s;
    EXPECT_NEAR(rig.stat("delay") * 1e-9, delay_s, 0.01);
  }
}

TEST(Files, TheStreamsAreAlignedByRunningTime) {
  const Scene scene(4.0);
  const Signal expected = Rig(Source::kFile).run(scene.far, scene.microphone).samples;
  Rig rig(Source::kFile);
  rig.near.send_segment(100 * GST_SECOND, 5 * GST_SECOND);
  rig.near.set_time(100 * GST_SECOND);
  rig.far.set_time(5 * GST_SECOND);
  EXPECT_TRUE(rig.run(scene.far, scene.microphone).samples == expected);
}

TEST(Files, TimestampsThatStepBackWithoutAFlagMoveNothing) {
  const Scene scene(4.0);
  const Signal expected = Rig(Source::kFile).run(scene.far, scene.microphone).samples;
  for (const bool near : {true, false}) {
    Rig rig(Source::kFile);
    // As with ADPCM in a WAV file whose header has twice the true byte rate.
    (near ? rig.near : rig.far).decorate = [count = 0](GstBuffer* buffer) mutable {
      const GstClockTime steps = count++ / 4;
      buffer->pts -= steps * 2 * GST_FRAMES_TO_CLOCK_TIME(1024, kRate);
    };
    EXPECT_TRUE(rig.run(scene.far, scene.microphone).samples == expected) << near;
  }
}

TEST(Files, AWaitForTheFarEndIsAnnouncedAndEnds) {
  const Scene scene(1.0);
  Rig rig(Source::kFile, "", Pcm{}, std::nullopt);
  rig.near.push_all(scene.microphone);
  rig.near.send_eos();
  const auto warnings = rig.texts(GST_MESSAGE_WARNING, 60 * GST_SECOND);
  ASSERT_EQ(warnings.size(), 1U);
  EXPECT_NE(warnings[0].find("far_sink"), std::string::npos);
  EXPECT_EQ(rig.output.frames(), 0U);

  rig.far.set_format({});
  rig.far.push_all(scene.far);
  EXPECT_TRUE(rig.finish().samples == Rig(Source::kFile).run(scene.far, scene.microphone).samples);
}

TEST(Files, ThePapersExampleEndsAtTheWienerResidual) {
  const PaperExample example(30.0, 1, -26.0);
  const Signal wiener = mixed(example.microphone, [&] {
    Signal estimate = convolved(example.far, example.wiener_solution());
    std::ranges::transform(estimate, estimate.begin(), std::negate<>());
    return estimate;
  }());
  const auto excess_db = [&](const std::string& algorithm) {
    Rig rig(Source::kFile,
            "suppression=off transition-factor=1 auto-delay=false drift-compensation=false "
            "block-length=64 partition-count=4 algorithm=" +
                algorithm);
    const During end{kRate, 25.0};
    return level_db(rig.run(example.far, example.microphone).samples, end) - level_db(wiener, end);
  };
  EXPECT_LT(excess_db("mpfkf"), 0.2);
  EXPECT_LT(excess_db("mpfkf-full"), 0.2);
  EXPECT_GT(excess_db("pfkf"), 0.6);
}

}  // namespace
}  // namespace mpfkf::test
