// The C library beside the element: one engine, one set of names.

#include <gtest/gtest.h>

#include <algorithm>

#include "element/rig.h"
#include "library/handle.h"
#include "support/sounds.h"

namespace mpfkf::test {
namespace {

class Both : public testing::TestWithParam<const char*> {
 protected:
  Scene scene{6.0, 0.05};
  const Signal microphone =
      mixed(mixed(scene.microphone,
                  gated(talker(6.0, kRate, 5), std::size_t{3} * kRate, std::size_t{6} * kRate)),
            at_level(fan(6.0, kRate, 1), -50.0));
};
INSTANTIATE_TEST_SUITE_P(Settings, Both,
                         testing::Values("", "suppression=off algorithm=mpfkf-full",
                                         "noise-suppression=true noise-suppression-level=high "
                                         "gain-control=true target-level-dbfs=6 "
                                         "high-pass-filter=true suppression=low"));

// The reference comes with the microphone, one block at a time.
TEST_P(Both, GiveTheSameBitsInALiveCall) {
  const std::string settings = std::string("block-length=160 ") + GetParam();
  Rig rig(Source::kLive, settings);
  rig.play(scene.far, microphone);
  const Handle aec = create(settings.c_str());
  const Signal out = paired(aec, scene.far, microphone, 333);
  EXPECT_EQ(statistic(aec, "erle"), rig.stat("erle"));
  const Signal expected = delayed(rig.finish().samples, 320);
  EXPECT_TRUE(out == expected) << misalignment_db(out, expected);
}

// With files the element sees the reference's future, which moves its decisions by a few blocks.
TEST_P(Both, GiveNearlyTheSameForFiles) {
  const Signal expected = Rig(Source::kFile, GetParam()).run(scene.far, microphone).samples;
  const Signal out = delayed(paired(create(GetParam()), scene.far, microphone, 160), -256);
  const During part{kRate, 1.0, 5.9};
  EXPECT_LT(misalignment_db(excerpt(out, part), excerpt(expected, part)), -20.0);
}

TEST(TheLibrary, TakesEveryPropertyThatIsAboutSoundAndGivesEveryStatistic) {
  const auto element = launch("mpfkfaec dump-location=/dev/null");
  guint count = 0;
  const std::unique_ptr<GParamSpec*, FreeWith<g_free>> specs(
      g_object_class_list_properties(G_OBJECT_GET_CLASS(element.get()), &count));
  std::string refused;
  for (GParamSpec* spec : std::span(specs.get(), count)) {
    if (spec->owner_type == G_OBJECT_TYPE(element.get())) {
      g_auto(GValue) value = G_VALUE_INIT;
      g_object_get_property(G_OBJECT(element.get()), spec->name, &value);
      const std::string word =
          std::string(spec->name) + "=" + gst::StringPtr(gst_value_serialize(&value)).get();
      refused += Handle(mpfkf_create(kRate, 1, kRate, 1, word.c_str()))
                     ? ""
                     : std::string(spec->name) + " ";
    }
  }
  EXPECT_EQ(refused, "far-source post-messages interval stats ");

  GstStructure* stats = nullptr;
  g_object_get(element.get(), "stats", &stats, nullptr);
  const gst::StructurePtr owner(stats);
  for (int field = 0; field < gst_structure_n_fields(stats); ++field) {
    EXPECT_NO_THROW(statistic(create(), gst_structure_nth_field_name(stats, field)));
  }
}

}  // namespace
}  // namespace mpfkf::test
