// The voice chain's properties, its preset and the audio level meta.

#include <gmock/gmock.h>
#include <gst/audio/audio.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "element/rig.h"
#include "support/sounds.h"
#include "support/speech.h"

namespace mpfkf::test {
namespace {

TEST(VoiceChain, IsOffByDefaultAndThePresetTurnsItOn) {
  const Signal voice = gated(at_level(speech(Speaker::kReader, 12.0), -40.0), 0, frames(9, kRate));
  const Signal microphone =
      mixed(mixed(voice, at_level(fan(12.0, kRate, 1), -55.0)), Signal(voice.size(), 0.01F));
  EXPECT_TRUE(Rig(Source::kFile).run({}, microphone).samples == microphone);

  Rig rig(Source::kFile);
  ASSERT_TRUE(gst_preset_load_preset(GST_PRESET(rig.element()), "voice-call"));
  const Signal out = rig.run(Signal(voice.size()), microphone).samples;
  EXPECT_NEAR(level_db(out, {kRate, 5.0, 9.0}), -20.0, 4.0);
  EXPECT_LT(level_db(out, {kRate, 10.0}), -52.0);
  EXPECT_NEAR(rig.stat("gain"), 21.0, 3.0);
  EXPECT_NEAR(rig.stat("noise-level"), -55.0, 4.0);
}

TEST(VoiceChain, TurnedOnInALiveCallLosesNoFrameAndTellsTheLatency) {
  const Signal noise = fan(4.0, kRate, 1);
  Rig rig(Source::kLive, "suppression=off");
  rig.play(noise, [&](std::size_t tick) {
    if (tick == 100) {
      rig.messages(GST_MESSAGE_LATENCY);
      rig.set("noise-suppression", "true");
    }
  });
  EXPECT_EQ(rig.messages(GST_MESSAGE_LATENCY).size(), 1U);
  const Signal out = rig.finish().samples;
  ASSERT_EQ(out.size(), noise.size());
  EXPECT_TRUE(std::ranges::equal(between(out, 0, 0.98), between(noise, 0, 0.98)));
  EXPECT_GT(erle_db(noise, out, {kRate, 2.0}), 20.0);
}

TEST(LevelMeta, HasEachBuffersLevelAndVoiceOnlyWhenAskedFor) {
  const Signal microphone = mixed(joined(Signal(kRate), speech(Speaker::kReader, 2.0)),
                                  white_noise(5.0, kRate, 1, -60.0));
  for (const bool asked : {false, true}) {
    Rig rig(Source::kFile, asked ? "voice-detection=true" : "");
    const Recording out = rig.run({}, microphone, 1024, 1280);
    for (const Recording::Buffer& buffer : out.buffers) {
      ASSERT_EQ(buffer.level.has_value(), asked);
      if (!asked) {
        continue;
      }
      const double time_s = static_cast<double>(buffer.first_frame) / kRate;
      EXPECT_NEAR(-*buffer.level,
                  level_db(Samples(out.samples).subspan(buffer.first_frame, buffer.frames)), 0.51);
      if (time_s < 0.9 || (time_s > 1.5 && time_s < 2.9) || time_s > 4.0) {
        EXPECT_EQ(buffer.voice, time_s > 1.0 && time_s < 3.0) << time_s;
      }
    }
  }
}

}  // namespace
}  // namespace mpfkf::test
