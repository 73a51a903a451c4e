// Each preset in the case that it is for, beside the defaults. docs/presets.md has the figures
// that this prints.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "element/rig.h"
#include "support/speech.h"

namespace mpfkf::test {
namespace {

constexpr double kSeconds = 24.0;
constexpr double kPhraseS = 1.5;
constexpr double kPauseS = 0.5;
constexpr During kMeasured{kRate, 12.0};

struct Figures {
  double removed_db;
  double between_words_db;
  double voice_db;
  std::size_t taps;
};

struct Case {
  Room room;
  double voice_gain_db = 0.0;
  bool distorts = false;
};

// The measured samples that lie more than the suppressor's frame from any of the voice's.
Signal between_words(Samples signal, Samples voice) {
  constexpr std::size_t kBlock = 128;
  constexpr std::size_t kFrame = 512;
  Signal kept;
  for (std::size_t n = frames(kMeasured.from_s, kRate); n + kBlock + kFrame < signal.size();
       n += kBlock) {
    if (std::ranges::all_of(voice.subspan(n - kFrame, kBlock + 2 * kFrame),
                            [](float x) { return x == 0; })) {
      kept.insert(kept.end(), &signal[n], &signal[n + kBlock]);
    }
  }
  return kept;
}

Figures measure(const Case& setting, const char* preset) {
  const Signal far = delayed(speech(Speaker::kReader, kSeconds), kRate / 2);
  Signal played = far;
  if (setting.distorts) {
    std::ranges::transform(far, played.begin(), [](float x) { return std::tanh(8 * x) / 8; });
  }
  Signal voice(frames(kMeasured.from_s, kRate));
  for (double skip_s = 0.0; voice.size() < far.size(); skip_s += kPhraseS) {
    const Signal phrase = scaled(speech(Speaker::kOthers, kPhraseS, skip_s), setting.voice_gain_db);
    voice = joined(joined(voice, phrase), Signal(frames(kPauseS, kRate)));
  }
  const Signal echo = mixed(convolved(played, room(kRate, 3, setting.room)),
                            white_noise(kSeconds, kRate, 3, -90.0));
  Figures figures{};
  const auto run = [&](const Signal& microphone) {
    Rig rig(Source::kFile);
    if (preset != nullptr) {
      EXPECT_TRUE(gst_preset_load_preset(GST_PRESET(rig.element()), preset));
    }
    Signal out = rig.run(far, microphone).samples;
    figures.taps = rig.echo_path().size();
    return out;
  };
  figures.removed_db = erle_db(echo, run(echo), kMeasured);
  const Signal out = run(mixed(echo, voice));
  figures.between_words_db =
      erle_db(between_words(echo, voice), between_words(out, voice), {kRate});
  figures.voice_db = voice_fidelity_db(voice, out, kMeasured);
  std::printf("%-16s echo removed %.1f dB, between words %.1f dB, voice kept %.1f dB\n",
              preset != nullptr ? preset : "defaults", figures.removed_db, figures.between_words_db,
              figures.voice_db);
  return figures;
}

TEST(Presets, LaptopCallHidesMoreOfADistortedEcho) {
  const Case laptop{.room = {.reverberation_s = 0.25, .gain_db = 3.0}, .distorts = true};
  const Figures defaults = measure(laptop, nullptr);
  const Figures preset = measure(laptop, "laptop-call");
  EXPECT_GT(preset.between_words_db, defaults.between_words_db + 2.0);
  EXPECT_GT(preset.voice_db, 5.0);
}

TEST(Presets, ConferenceRoomDoesBetterInALongReverberation) {
  const Case hall{.room = {.reverberation_s = 1.0, .direct_to_reverberant_db = -3.0, .gain_db = 0}};
  const Figures defaults = measure(hall, nullptr);
  const Figures preset = measure(hall, "conference-room");
  EXPECT_GT(preset.voice_db, defaults.voice_db + 1.0);
  EXPECT_GT(preset.removed_db, 50.0);
}

TEST(Presets, VoiceAssistantDoesNotHearItselfAndKeepsMoreOfAQuietVoice) {
  const Case speaker{.room = {.reverberation_s = 0.45, .gain_db = 3.0}, .voice_gain_db = -10.0};
  const Figures defaults = measure(speaker, nullptr);
  const Figures preset = measure(speaker, "voice-assistant");
  EXPECT_GT(preset.voice_db, defaults.voice_db);
  EXPECT_GT(preset.removed_db, 50.0);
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
  const std::unique_ptr<gchar*, FreeWith<g_strfreev>> names(gst_preset_get_preset_names(presets));
  return {names.get(), names.get() + g_strv_length(names.get())};
}

TEST(Presets, AUsersOwnStandBesideTheBuiltInOnes) {
  const auto element = launch("mpfkfaec partition-count=7");
  GstPreset* presets = GST_PRESET(element.get());
  ASSERT_TRUE(gst_preset_save_preset(presets, "mine"));
  EXPECT_THAT(names_of(presets), testing::ElementsAre("conference-room", "laptop-call", "low-cpu",
                                                      "voice-assistant", "voice-call", "mine"));
  EXPECT_TRUE(gst_preset_load_preset(presets, "low-cpu"));
  EXPECT_TRUE(gst_preset_load_preset(presets, "mine"));
  guint partitions = 0;
  g_object_get(presets, "partition-count", &partitions, nullptr);
  EXPECT_EQ(partitions, 7U);
  EXPECT_TRUE(gst_preset_delete_preset(presets, "mine"));
  EXPECT_FALSE(gst_preset_load_preset(presets, "mine"));
}

TEST(Presets, ABuiltInOneThatTheUserHasTaggedStillLoads) {
  const auto element = launch("mpfkfaec");
  GstPreset* presets = GST_PRESET(element.get());
  const auto meta = [&](const char* tag) {
    gchar* value = nullptr;
    gst_preset_get_meta(presets, "low-cpu", tag, &value);
    return std::string(value != nullptr ? gst::StringPtr(value).get() : "");
  };
  ASSERT_TRUE(gst_preset_set_meta(presets, "low-cpu", "device", "kiosk"));
  EXPECT_TRUE(gst_preset_load_preset(presets, "low-cpu"));
  guint partitions = 0;
  g_object_get(presets, "partition-count", &partitions, nullptr);
  EXPECT_EQ(partitions, 12U);
  EXPECT_EQ(meta("device"), "kiosk");
  EXPECT_THAT(meta("comment"), testing::HasSubstr("A small room"));
  EXPECT_TRUE(gst_preset_delete_preset(presets, "low-cpu"));
}

}  // namespace
}  // namespace mpfkf::test
