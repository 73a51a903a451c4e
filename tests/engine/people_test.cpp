// No voice is lost: each kind on several talkers, with a limit on the worst of them.

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <iostream>
#include <string>

#include "call.h"
#include "support/sounds.h"
#include "support/speech.h"
#include "support/voices.h"

namespace mpfkf::test {
namespace {

constexpr unsigned kTalkers = 4;
constexpr double kSeconds = 9.0;
constexpr double kStartS = 5.0;
constexpr Controls kDenoising{.noise_suppression = true};

// The recording of kOthers has another person every few seconds.
Signal person(unsigned index, double seconds = kSeconds) {
  return speech(index == 0 ? Speaker::kReader : Speaker::kOthers, seconds, 4.5 * index);
}

struct Kind {
  std::string name;
  std::function<Signal(Samples, unsigned)> make;
  double least_intact = 0.85;  // Of the worst talker, where there is something to remove.
};

void PrintTo(const Kind& kind, std::ostream* out) {  // NOLINT(readability-identifier-naming)
  *out << kind.name;
}

class People : public testing::TestWithParam<Kind> {
 protected:
  /// The least that `measure(talker, sound)` gives. The sound lasts from kStartS to the end.
  static double worst(const std::function<double(unsigned, const Signal&)>& measure) {
    double least = 1e9;
    for (unsigned talker = 0; talker < kTalkers; ++talker) {
      const Signal sound = GetParam().make(person(talker, kSeconds - kStartS), talker);
      least = std::min(least, measure(talker, joined(Signal(frames(kStartS, kRate)), sound)));
    }
    std::cout << "The worst: " << least << "\n";
    return least;
  }

  static Signal far_for(unsigned talker) {
    return speech(talker == 0 ? Speaker::kOthers : Speaker::kReader, kSeconds, 3.0 * talker);
  }

  const During part = during(kStartS, kSeconds);
};

INSTANTIATE_TEST_SUITE_P(
    Kinds, People,
    testing::Values(
        Kind{"Talking", [](Samples words, unsigned) { return scaled(words, 0.0); }},
        Kind{"Distant",
             [](Samples words, unsigned talker) {
               return echo_of(
                   words, talker,
                   {.reverberation_s = 0.5, .direct_to_reverberant_db = -5.0, .gain_db = -20.0});
             }},
        Kind{"Whispered", [](Samples words, unsigned) { return scaled(whispered(words), -12.0); }},
        Kind{"Sung", [](Samples words, unsigned talker) { return sung(words, 130 + 110 * talker); },
             0.75},
        Kind{"Laughed",
             [](Samples words, unsigned talker) { return laughed(words, 170 + 70 * talker); }},
        Kind{"High", [](Samples words, unsigned) { return at_speed(words, 1.5); }},
        Kind{"Deep", [](Samples words, unsigned) { return at_speed(words, 0.7); }},
        Kind{"OverARadio", [](Samples words, unsigned) { return over_a_radio(words); }}),
    [](const auto& info) { return info.param.name; });

TEST_P(People, ComeThroughWholeOnAHeadset) {
  EXPECT_GT(worst([&](unsigned talker, const Signal& sound) {
              return intact(sound, cleaned(far_for(talker), with_noise(sound)),
                            during(kStartS, kStartS + 1.5));
            }),
            0.98);
}

TEST_P(People, AreKeptOverAnEcho) {
  EXPECT_GT(worst([&](unsigned talker, const Signal& sound) {
              const Signal far = far_for(talker);
              return intact(sound, cleaned(far, with_noise(mixed(sound, echo_of(far, talker)))),
                            part);
            }),
            GetParam().least_intact);
}

// Held chords hide some of a voice from any filter, so it is held against music that plays on.
TEST_P(People, AreKeptOverMusicThatIsDuckedBehindTheReference) {
  EXPECT_GT(worst([&](unsigned talker, const Signal& sound) {
              const Signal far = music(kSeconds, kRate, talker);
              const auto kept = [&](const Signal& played) {
                const Signal microphone = with_noise(mixed(sound, echo_of(played, talker)));
                return intact(sound, cleaned(far, microphone), part);
              };
              const std::size_t ducked = frames(kStartS + 0.1 * talker, kRate);
              return kept(switched(far, scaled(far, -15.0), ducked)) / kept(far);
            }),
            0.85);
}

TEST_P(People, AreKeptByNoiseSuppressionAsTheFirstSound) {
  EXPECT_GT(worst([&](unsigned, const Signal& sound) {
              const Samples first = excerpt(sound, part);
              const Signal output = cancel({}, with_noise(first), {.controls = kDenoising}).output;
              return intact(first, output, {kRate});
            }),
            GetParam().least_intact);
}

TEST_P(People, AreKeptByNoiseSuppressionInAFanAfterALouderTalker) {
  EXPECT_GT(worst([&](unsigned talker, const Signal& sound) {
              const Signal before = gated(scaled(far_for(talker), 6.0), 0, frames(4.5, kRate));
              const Signal noise =
                  at_level(fan(kSeconds, kRate, talker), level_db(sound, part) - 15);
              const Signal microphone = mixed(mixed(before, sound), noise);
              return intact(sound, cancel({}, microphone, {.controls = kDenoising}).output, part);
            }),
            GetParam().least_intact);
}

// A talker who then holds one note beside a fan.
struct Note {
  Note(unsigned talker, double seconds, double wavering, double fan_db)
      : sound(joined(Signal(frames(kStartS, kRate)),
                     held(person(talker, seconds), 110.0 + 60.0 * talker, wavering))) {
    const Signal words = gated(person(talker, kStartS + seconds), 0, frames(4.0, kRate));
    const Signal noise = at_level(fan(kStartS + seconds, kRate, talker), kSpeechLevelDb + fan_db);
    output = cancel({}, mixed(mixed(words, sound), noise), {.controls = kDenoising}).output;
  }

  Signal sound;
  Signal output;
};

TEST(OnePitch, IsKeptByNoiseSuppressionForALongBreath) {
  for (unsigned talker = 0; talker < kTalkers; ++talker) {
    for (const double wavering : {0.05, 0.2}) {
      const Note note(talker, 7.0, wavering, -10.0);
      EXPECT_GT(intact(note.sound, note.output, during(kStartS + 4.0, kStartS + 7.0)), 0.75)
          << talker << " " << wavering;
    }
  }
}

TEST(OnePitch, IsNotFoundInTalkThatNeverPauses) {
  for (const Speaker speaker : {Speaker::kReader, Speaker::kOthers}) {
    const Signal talk = speech(speaker, 20.0);
    const Signal output = cancel({}, talk, {.controls = kDenoising}).output;
    EXPECT_GT(voice_fidelity_db(talk, output, during(11.0, 20.0)), 33.0);
  }
}

TEST(OnePitch, IsABuzzOnceItOutlastsAnyBreath) {
  for (unsigned talker = 0; talker < kTalkers; ++talker) {
    const Note note(talker, 16.0, 0.02, -40.0);
    EXPECT_GT(erle_db(note.sound, note.output, during(kStartS + 11.0, kStartS + 16.0)), 12.0)
        << talker;
  }
}

}  // namespace
}  // namespace mpfkf::test
