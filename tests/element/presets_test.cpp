// Each preset in the case that it is for, beside the defaults. docs/presets.md has the figures
// that this prints.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

constexpr double kSeconds = 25.0;
constexpr During kFarAlone{kRate, 10.0, 16.0};
constexpr During kDoubleTalk{kRate, 16.0, 24.0};
constexpr During kAfterDoubleTalk{kRate, 24.0};

struct Figures {
  double removed_db;
  double voice_db;
  double removed_after_db;
  std::size_t taps;
};

struct Case {
  Room room;
  double voice_gain_db = 0.0;
  bool distorts = false;
};

Figures measure(const Case& setting, const char* preset) {
  const Signal far = talker(kSeconds, kRate, 3);
  Signal played = far;
  if (setting.distorts) {
    std::ranges::transform(far, played.begin(), [](float x) { return std::tanh(8 * x) / 8; });
  }
  const Signal voice =
      gated(scaled(talker(kSeconds, kRate, 4), setting.voice_gain_db),
            frames(kDoubleTalk.from_s, kRate), frames(kAfterDoubleTalk.from_s, kRate));
  const Signal microphone = mixed(mixed(convolved(played, room(kRate, 3, setting.room)), voice),
                                  white_noise(kSeconds, kRate, 3, -90.0));
  Rig rig(Source::kFile);
  if (preset != nullptr) {
    EXPECT_TRUE(gst_preset_load_preset(GST_PRESET(rig.element()), preset));
  }
  const Signal out = rig.run(far, microphone).samples;
  const Figures figures{erle_db(microphone, out, kFarAlone),
                        voice_fidelity_db(voice, out, kDoubleTalk),
                        erle_db(microphone, out, kAfterDoubleTalk), rig.echo_path().size()};
  std::printf("%-16s echo removed %.1f dB, voice kept %.1f dB, removed after it %.1f dB\n",
              preset != nullptr ? preset : "defaults", figures.removed_db, figures.voice_db,
              figures.removed_after_db);
  return figures;
}

TEST(Presets, LaptopCallHidesMoreOfADistortedEcho) {
  const Case laptop{.room = {.reverberation_s = 0.25, .gain_db = 3.0}, .distorts = true};
  const Figures defaults = measure(laptop, nullptr);
  const Figures preset = measure(laptop, "laptop-call");
  EXPECT_GT(preset.removed_after_db, defaults.removed_after_db + 2.0);
  EXPECT_GT(preset.voice_db, 5.0);
}

TEST(Presets, ConferenceRoomDoesBetterInALongReverberation) {
  const Case hall{.room = {.reverberation_s = 1.0, .direct_to_reverberant_db = -3.0, .gain_db = 0}};
  const Figures defaults = measure(hall, nullptr);
  const Figures preset = measure(hall, "conference-room");
  EXPECT_GT(preset.voice_db, defaults.voice_db + 1.0);
  EXPECT_GT(preset.removed_db, defaults.removed_db + 5.0);
}

TEST(Presets, VoiceAssistantKeepsMoreOfAQuietVoiceUnderALoudEcho) {
  const Case speaker{.room = {.reverberation_s = 0.45, .gain_db = 3.0}, .voice_gain_db = -10.0};
  const Figures defaults = measure(speaker, nullptr);
  const Figures preset = measure(speaker, "voice-assistant");
  EXPECT_GT(preset.voice_db, defaults.voice_db + 1.0);
  EXPECT_GT(preset.removed_db, 30.0);
}

TEST(Presets, LowCpuHandlesASmallRoomWithAFractionOfTheTaps) {
  const Case booth{.room = {.reverberation_s = 0.15}};
  const Figures defaults = measure(booth, nullptr);
  const Figures preset = measure(booth, "low-cpu");
  EXPECT_LT(2 * preset.taps, defaults.taps);
  EXPECT_GT(preset.removed_db, 30.0);
  EXPECT_GT(preset.voice_db, 15.0);
}

std::vector<std::string> names_of(GstPreset* presets) {
  const std::unique_ptr<gchar*, gst::FreeWith<g_strfreev>> names(
      gst_preset_get_preset_names(presets));
  return {names.get(), names.get() + g_strv_length(names.get())};
}

TEST(Presets, AUsersOwnStandBesideTheBuiltInOnes) {
  const auto element = launch("mpfkfaec partition-count=7");
  GstPreset* presets = GST_PRESET(element.get());
  ASSERT_TRUE(gst_preset_save_preset(presets, "mine"));
  EXPECT_THAT(names_of(presets), testing::ElementsAre("conference-room", "laptop-call", "low-cpu",
                                                      "voice-assistant", "mine"));
  EXPECT_TRUE(gst_preset_load_preset(presets, "low-cpu"));
  EXPECT_TRUE(gst_preset_load_preset(presets, "mine"));
  guint partitions = 0;
  g_object_get(presets, "partition-count", &partitions, nullptr);
  EXPECT_EQ(partitions, 7U);
  EXPECT_TRUE(gst_preset_delete_preset(presets, "mine"));
  EXPECT_FALSE(gst_preset_load_preset(presets, "mine"));
}

}  // namespace
}  // namespace mpfkf::test
