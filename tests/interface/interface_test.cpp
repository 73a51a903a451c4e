#include <gtest/gtest.h>

#include <stdexcept>

#include "dsp/overloaded.h"
#include "interface/diagnosis_table.h"
#include "interface/preset_table.h"
#include "interface/words.h"

namespace mpfkf::test {
namespace {

Setting::Value other_than_the_default(const Setting& setting) {
  using Value = Setting::Value;
  const Value initial = setting.field.get({});
  return std::visit(
      Overloaded{[&](Setting::Flag) -> Value { return !std::get<bool>(initial); },
                 [](Setting::Fraction) -> Value { return 0.125; },
                 [](Setting::Path) -> Value { return std::string(R"(a "b" \c=d)"); },
                 [&](Setting::Choice) -> Value {
                   return std::int64_t{std::get<std::int64_t>(initial) == 0 ? 1 : 0};
                 },
                 [](auto range) -> Value { return static_cast<std::int64_t>(range.highest); }},
      setting.kind);
}

TEST(Settings, EachWordSetsItsOwnFieldAndNoOther) {
  for (const Setting& setting : all_settings()) {
    const Setting::Value value = other_than_the_default(setting);
    const std::string word = word_for(setting.name, text_of(setting, value));
    if (setting.use == Setting::Use::kPipeline) {
      EXPECT_THROW(with_words({}, word), std::invalid_argument) << word;
      continue;
    }
    const Settings settings = with_words({}, word);
    for (const Setting& other : all_settings()) {
      EXPECT_TRUE(other.field.get(settings) == (&other == &setting ? value : other.field.get({})))
          << word << other.name;
    }
  }
}

TEST(Settings, OnlyThoseThatAreFixedAtCreationChangeTheConfig) {
  for (const Setting& setting : all_settings()) {
    Settings settings;
    setting.field.set(settings, other_than_the_default(setting));
    EXPECT_TRUE(settings.config == Config{} || setting.only_at_creation()) << setting.name;
  }
}

TEST(Settings, AreReadAsAPipelineWritesThem) {
  const Controls controls =
      with_words({}, "bypass=TRUE auto-delay=no suppression=3 delay=-20000000").controls;
  EXPECT_TRUE(controls.bypass);
  EXPECT_FALSE(controls.auto_delay);
  EXPECT_EQ(controls.suppression, Suppression::kHigh);
  EXPECT_EQ(controls.delay_s, -0.02);
}

TEST(Presets, NoneInheritsTheFilterOrTheSuppressionOrTurnsAnythingOff) {
  for (const Preset& preset : kPresets) {
    const std::string word = word_for("preset", preset.name);
    const Settings alone = with_words({}, word);
    const Settings after =
        with_words({}, "partition-count=5 suppression=off gain-control=1 " + word);
    EXPECT_EQ(after.config, alone.config) << word;
    EXPECT_EQ(after.controls.suppression, alone.controls.suppression) << word;
    EXPECT_TRUE(after.controls.gain_control) << word;
  }
}

TEST(Diagnoses, EachIsReachedAndTheGraverComesFirst) {
  Stats stats{.reference_active = true, .echo_found = true, .converged = true};
  const auto all = all_diagnoses();
  const Diagnosis* expected = &all.back();
  const auto expect_next = [&] {
    --expected;
    EXPECT_EQ(&diagnose(stats), expected) << expected->sentence;
  };
  EXPECT_EQ(&diagnose(stats), expected);
  stats.converged = false;
  expect_next();
  stats.tail_too_long = true;
  expect_next();
  stats.clipping = true;
  expect_next();
  stats.echo_found = false;
  expect_next();
  stats.reference_active = false;
  expect_next();
  stats.reference_late_s = 0.01;
  expect_next();
  for (const double speed : {0.92, 1.09}) {
    stats.reference_speed = speed;
    expect_next();
  }
  for (const Wiring wiring : {Wiring::kSecondMicrophone, Wiring::kSameSignal, Wiring::kSwapped}) {
    stats.wiring = wiring;
    expect_next();
  }
  EXPECT_EQ(expected, &all.front());
}

}  // namespace
}  // namespace mpfkf::test
