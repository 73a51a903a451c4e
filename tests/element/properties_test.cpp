// Properties, signals and messages, and the manual's account of them.

#include <gmock/gmock.h>
#include <gst/controller/controller.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <set>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

using testing::ElementsAre;

Signal cancelled(const Scene& scene, const std::string& properties) {
  return Rig(Source::kFile, properties).run(scene.far, scene.microphone).samples;
}

TEST(Properties, PartitionsAndBlockLengthSetTheTaps) {
  const Scene scene(4.0);
  Rig rig(Source::kFile, "suppression=off partition-count=20 block-length=110");
  EXPECT_TRUE(rig.echo_path().empty());
  const Recording out = rig.run(scene.far, scene.microphone);
  EXPECT_EQ(rig.echo_path().size(), 2200U);
  EXPECT_GT(erle_db(scene.microphone, out.samples, {kRate, 3.0}), 20.0);
}

TEST(Properties, TheFilterCanBeReshapedWhilePlaying) {
  const Scene scene(8.0, 0.4);
  Rig rig(Source::kLive);
  rig.play(scene.microphone, [&](std::size_t tick) {
    if (tick == 403) {
      rig.set("block-length", "200");
      rig.set("partition-count", "10");
      rig.set("algorithm", "pfkf");
    }
    rig.far.push(at_tick(scene.far, tick));
  });
  EXPECT_EQ(rig.echo_path().size(), 2000U);
  const Recording out = rig.finish();
  ASSERT_EQ(out.frames, scene.microphone.size());
  EXPECT_GT(erle_db(scene.microphone, out.samples, {kRate, 7.0}), 20.0);
}

TEST(Properties, ALowTransitionFactorSetWhilePlayingCancelsLessDeeply) {
  const Scene scene(8.0);
  const auto erle_after_setting = [&](const char* factor) {
    Rig rig(Source::kLive, "suppression=off");
    rig.play(between(scene.far, 0, 4), between(scene.microphone, 0, 4));
    rig.set("transition-factor", factor);
    rig.play(between(scene.far, 4, 8), between(scene.microphone, 4, 8));
    return erle_db(scene.microphone, rig.finish().samples, {kRate, 6.0});
  };
  EXPECT_GT(erle_after_setting("1"), erle_after_setting("0.99") + 3.0);
}

TEST(Properties, AKnownDelayIsUsedWithoutASearch) {
  for (const double delay_s : {3.0, -1.0}) {
    const Scene scene(9.0, delay_s);
    const std::string fixed = "suppression=off auto-delay=false";
    const During end{kRate, 6.5, 7.9};
    EXPECT_LT(erle_db(scene.microphone, cancelled(scene, fixed), end), 3.0);
    const std::string known = " delay=" + std::to_string(std::lround((delay_s - 0.005) * 1e9));
    EXPECT_GT(erle_db(scene.microphone, cancelled(scene, fixed + known), end), 20.0) << delay_s;
  }
}

TEST(Properties, DriftCompensationCanBeTurnedOff) {
  Scene scene(15.0);
  scene.microphone = drifted(scene.microphone, -200.0);
  const During end{kRate, 12.0};
  EXPECT_LT(level_db(cancelled(scene, "suppression=off"), end),
            level_db(cancelled(scene, "suppression=off drift-compensation=false"), end) - 5.0);
}

TEST(Properties, SuppressionRemovesWhatTheFilterLeaves) {
  Scene scene(3.0);
  const auto level_with = [&](const std::string& level) {
    return level_db(cancelled(scene, "suppression=" + level), {kRate, 0.5});
  };
  EXPECT_LT(level_with("low"), level_with("off") - 3.0);
  // Alone, the echo is gone at any level. They differ under a voice.
  scene.microphone = mixed(scene.microphone, talker(3.0, kRate, 7));
  EXPECT_LT(level_with("high"), level_with("low") - 0.2);
}

TEST(Properties, BypassPassesTheMicrophoneWhileTheFilterLearns) {
  const Scene scene(5.0);
  EXPECT_TRUE(cancelled(scene, "bypass=true") == scene.microphone);
  Rig rig(Source::kLive, "bypass=true");
  rig.play(between(scene.far, 0, 4), between(scene.microphone, 0, 4));
  rig.set("bypass", "false");
  rig.play(between(scene.far, 4, 5), between(scene.microphone, 4, 5));
  EXPECT_GT(erle_db(scene.microphone, rig.finish().samples, {kRate, 4.05}), 20.0);
}

TEST(Properties, AControlSourceActsAtItsStreamTime) {
  const Signal far = white_noise(5.0, kRate, 1);
  const Signal microphone = mixed(scaled(delayed(far, 80), -6.0), white_noise(5.0, kRate, 2, -80));
  for (const Source source : {Source::kLive, Source::kFile}) {
    Rig rig(source, "suppression=off");
    const gst::ObjectPtr<GstControlSource> control(gst_interpolation_control_source_new());
    for (const auto& [second, value] : {std::pair{0, 1.0}, {3, 0.0}, {4, 1.0}}) {
      gst_timed_value_control_source_set(GST_TIMED_VALUE_CONTROL_SOURCE(control.get()),
                                         second * GST_SECOND, value);
    }
    for (const char* name : {"bypass", "suppression"}) {
      GstObject* element = GST_OBJECT(rig.element());
      ASSERT_TRUE(gst_object_add_control_binding(
          element, gst_direct_control_binding_new(element, name, control.get())));
    }
    rig.play(far, microphone);
    const Signal out = rig.finish().samples;
    EXPECT_TRUE(std::ranges::equal(between(out, 0, 3), between(microphone, 0, 3)));
    EXPECT_GT(erle_db(microphone, out, {kRate, 3.04, 3.98}), 20.0);
    EXPECT_TRUE(std::ranges::equal(between(out, 4.04, 5), between(microphone, 4.04, 5)));
    gint suppression = 0;
    g_object_get(rig.element(), "suppression", &suppression, nullptr);
    EXPECT_EQ(suppression, 3);
  }
}

TEST(Signals, TheEchoPathIsTheRooms) {
  const Signal far = white_noise(4.0, kRate, 1);
  const Signal path = room(kRate, 1, {.reverberation_s = 0.1});
  Rig rig(Source::kFile, "auto-delay=false drift-compensation=false");
  rig.run(far, convolved(far, path));
  double start_s = NAN;
  const Signal taps = rig.echo_path(0, 0, &start_s);
  EXPECT_LT(misalignment_db(delayed(taps, std::lround(start_s * kRate)), path), -25.0);
}

TEST(Signals, ResetForgetsTheRoomWithoutAGap) {
  const Scene scene(9.0, 0.3);
  Rig rig(Source::kLive);
  rig.play(between(scene.far, 0, 4), between(scene.microphone, 0, 4));
  ASSERT_TRUE(rig.stat("converged"));
  g_signal_emit_by_name(rig.element(), "reset");
  EXPECT_FALSE(rig.stat("converged"));
  EXPECT_LT(level_db(rig.echo_path()), -200.0);
  rig.play(between(scene.far, 4, 9), between(scene.microphone, 4, 9));
  EXPECT_TRUE(rig.stat("converged"));
  EXPECT_EQ(rig.finish().frames, scene.microphone.size());
}

TEST(Stats, TellWhyEchoRemains) {
  const Scene scene(8.0);
  const auto flags = [](Samples far, Samples microphone, const std::string& properties = "") {
    Rig rig(Source::kLive, properties);
    rig.play(far, microphone);
    std::vector<std::string> raised;
    for (const char* flag : {"reference-active", "echo-found", "clipping", "tail-too-long"}) {
      if (rig.stat(flag) != 0) {
        raised.emplace_back(flag);
      }
    }
    return raised;
  };
  Signal clipped = scaled(scene.microphone, 30.0);
  std::ranges::transform(clipped, clipped.begin(),
                         [](float x) { return std::clamp(x, -1.F, 1.F); });
  const Signal hall = convolved(scene.far, room(kRate, 1, {.reverberation_s = 0.8}));

  EXPECT_THAT(flags(scene.far, scene.microphone), ElementsAre("reference-active", "echo-found"));
  EXPECT_THAT(flags({}, scene.microphone), ElementsAre());
  EXPECT_THAT(flags(scene.far, talker(8.0, kRate, 2)), ElementsAre("reference-active"));
  EXPECT_THAT(flags(scene.far, clipped), testing::Contains("clipping"));
  EXPECT_THAT(flags(scene.far, hall, "partition-count=12"), testing::Contains("tail-too-long"));
}

TEST(Stats, TheErleIsWhatTheOutputShows) {
  const Signal far = white_noise(12.0, kRate, 1);
  const Signal microphone = mixed(delayed(far, 80), white_noise(12.0, kRate, 2, -51.0));
  Rig rig(Source::kFile, "suppression=off");
  const double measured = erle_db(microphone, rig.run(far, microphone).samples, {kRate, 10.0});
  EXPECT_NEAR(rig.stat("erle"), measured, 2.0);
  EXPECT_NEAR(rig.stat("reduction"), measured, 2.0);
}

TEST(Messages, ComeAtEachIntervalOnlyWhenAskedFor) {
  const Scene scene(3.0);
  Rig quiet(Source::kFile);
  quiet.run(scene.far, scene.microphone);
  EXPECT_TRUE(quiet.messages(GST_MESSAGE_ELEMENT).empty());

  Rig rig(Source::kFile, "post-messages=true interval=250000000");
  rig.run(scene.far, scene.microphone);
  const auto messages = rig.messages(GST_MESSAGE_ELEMENT);
  ASSERT_EQ(messages.size(), 12U);
  GstClockTime end = 0;
  for (const gst::MessagePtr& message : messages) {
    const GstStructure* fields = gst_message_get_structure(message.get());
    GstClockTime start = 0;
    GstClockTime duration = 0;
    ASSERT_TRUE(gst_structure_has_name(fields, "mpfkfaec"));
    ASSERT_TRUE(gst_structure_get_clock_time(fields, "running-time", &start));
    ASSERT_TRUE(gst_structure_get_clock_time(fields, "duration", &duration));
    EXPECT_EQ(start, end);
    end += duration;
  }
  double erle = 0.0;
  gst_structure_get_double(gst_message_get_structure(messages.back().get()), "erle", &erle);
  EXPECT_EQ(erle, rig.stat("erle"));
}

TEST(Messages, TellWhenTheNearEndStartsAndStopsOnlyWhenAskedFor) {
  const Scene scene(8.0);
  const Signal microphone =
      mixed(scene.microphone, joined(Signal(frames(4.0, 16000)), talker(1.5, 16000, 7)));
  Rig quiet(Source::kFile);
  quiet.run(scene.far, microphone);
  EXPECT_TRUE(quiet.messages(GST_MESSAGE_ELEMENT).empty());

  Rig rig(Source::kFile, "voice-detection=true");
  rig.run(scene.far, microphone);
  const auto messages = rig.messages(GST_MESSAGE_ELEMENT);
  ASSERT_EQ(messages.size(), 2U);
  for (const bool start : {true, false}) {
    const GstStructure* fields = gst_message_get_structure(messages[start ? 0 : 1].get());
    gboolean active = FALSE;
    GstClockTime time = 0;
    ASSERT_TRUE(gst_structure_has_name(fields, "mpfkfaec-voice"));
    ASSERT_TRUE(gst_structure_get_boolean(fields, "near-active", &active));
    ASSERT_TRUE(gst_structure_get_clock_time(fields, "running-time", &time));
    EXPECT_EQ(active, start);
    EXPECT_NEAR(static_cast<double>(time) / GST_SECOND, start ? 4.2 : 6.0, start ? 0.2 : 0.5);
  }
}

/// The rows of the tables under a heading of docs/reference.md, by their first cell.
using Table = std::map<std::string, std::vector<std::string>>;

Table documented(const std::string& heading) {
  std::ifstream page(DOCS_DIR "/reference.md");
  Table rows;
  bool inside = false;
  for (std::string line; std::getline(page, line);) {
    inside = line.starts_with("#") ? line == "## " + heading : inside;
    if (inside && line.starts_with("| `")) {
      std::erase(line, '`');
      std::vector<std::string> cells;
      for (std::size_t from = 2, to = 0; (to = line.find(" |", from)) != std::string::npos;
           from = to + 3) {
        cells.push_back(line.substr(from, to - from));
      }
      rows[cells[0]] = cells;
    }
  }
  return rows;
}

std::set<std::string> names_in(const Table& table) {
  std::set<std::string> names;
  for (const auto& [name, cells] : table) {
    names.insert(name);
  }
  return names;
}

std::string values_of(GParamSpec* spec) {
  const auto range = [](const auto* number) {
    return std::to_string(number->minimum) + " to " + std::to_string(number->maximum);
  };
  if (G_IS_PARAM_SPEC_ENUM(spec)) {
    std::string nicks;
    for (const GEnumValue* value = G_PARAM_SPEC_ENUM(spec)->enum_class->values;
         value->value_nick != nullptr; ++value) {
      nicks += (nicks.empty() ? "" : ", ") + std::string(value->value_nick);
    }
    return nicks;
  }
  if (G_IS_PARAM_SPEC_INT(spec)) {
    return range(G_PARAM_SPEC_INT(spec));
  }
  if (G_IS_PARAM_SPEC_UINT(spec)) {
    return range(G_PARAM_SPEC_UINT(spec));
  }
  if (G_IS_PARAM_SPEC_INT64(spec)) {
    return range(G_PARAM_SPEC_INT64(spec));
  }
  if (G_IS_PARAM_SPEC_UINT64(spec)) {
    return range(G_PARAM_SPEC_UINT64(spec));
  }
  if (G_IS_PARAM_SPEC_DOUBLE(spec)) {
    return "above 0, up to " + testing::PrintToString(G_PARAM_SPEC_DOUBLE(spec)->maximum);
  }
  if (G_IS_PARAM_SPEC_STRING(spec)) {
    return "a path";
  }
  return G_IS_PARAM_SPEC_BOOLEAN(spec) ? "true or false" : "";
}

TEST(Reference, ListsEveryPropertyWithItsValuesAndDefault) {
  const auto element = launch("mpfkfaec");
  Table table = documented("Properties");
  guint count = 0;
  const std::unique_ptr<GParamSpec*, FreeWith<g_free>> specs(
      g_object_class_list_properties(G_OBJECT_GET_CLASS(element.get()), &count));
  for (GParamSpec* spec : std::span(specs.get(), count)) {
    if (spec->owner_type != G_OBJECT_TYPE(element.get()) || g_str_equal(spec->name, "stats")) {
      continue;
    }
    SCOPED_TRACE(spec->name);
    const auto row = table.extract(spec->name);
    ASSERT_FALSE(row.empty());
    EXPECT_EQ(row.mapped().at(1), values_of(spec));
    EXPECT_EQ(row.mapped().at(3) == "smoothly", (spec->flags & GST_PARAM_CONTROLLABLE) != 0);
    GValue stated = G_VALUE_INIT;
    GValue actual = G_VALUE_INIT;
    ASSERT_TRUE(
        gst_value_deserialize(g_value_init(&stated, spec->value_type), row.mapped().at(2).c_str()));
    g_object_get_property(G_OBJECT(element.get()), spec->name, &actual);
    EXPECT_EQ(gst_value_compare(&stated, &actual), GST_VALUE_EQUAL);
    EXPECT_EQ(gst_value_compare(&stated, g_param_spec_get_default_value(spec)), GST_VALUE_EQUAL);
  }
  EXPECT_THAT(names_in(table), ElementsAre());
}

TEST(Reference, ListsEveryPadSignalAndStatistic) {
  const auto element = launch("mpfkfaec");
  std::set<std::string> pads;
  for (const GList* pad = element->pads; pad != nullptr; pad = pad->next) {
    pads.insert(GST_PAD_NAME(pad->data));
  }
  EXPECT_EQ(names_in(documented("Pads")), pads);

  guint count = 0;
  const std::unique_ptr<guint, FreeWith<g_free>> ids(
      g_signal_list_ids(G_OBJECT_TYPE(element.get()), &count));
  std::set<std::string> signals;
  for (const guint id : std::span(ids.get(), count)) {
    signals.insert(g_signal_name(id));
  }
  EXPECT_EQ(names_in(documented("Action signals")), signals);

  GstStructure* stats = nullptr;
  g_object_get(element.get(), "stats", &stats, nullptr);
  const gst::StructurePtr owner(stats);
  const Table fields = documented("Statistics");
  EXPECT_EQ(std::ssize(fields), gst_structure_n_fields(stats));
  for (const auto& [name, cells] : fields) {
    EXPECT_STREQ(g_type_name(gst_structure_get_field_type(stats, name.c_str())), cells[1].c_str());
  }
}

TEST(Reference, TheTransitionFactorIsNamedAsInThePaper) {
  const auto element = launch("mpfkfaec");
  EXPECT_THAT(g_param_spec_get_blurb(g_object_class_find_property(G_OBJECT_GET_CLASS(element.get()),
                                                                  "transition-factor")),
              testing::StartsWith("A, "));
}

}  // namespace
}  // namespace mpfkf::test
