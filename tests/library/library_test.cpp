// The contract of mpfkf.h. tests/element/library_test.cpp holds it against the element.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <random>

#include "engine/allocations.h"
#include "engine/call.h"
#include "interface/dump/dump_format.h"
#include "interface/words.h"
#include "library/handle.h"
#include "support/sounds.h"
#include "support/speech.h"

namespace mpfkf::test {
namespace {

using testing::HasSubstr;

class Library : public testing::Test {
 protected:
  /// Makes a playback or a capture call of 10 ms for each P and C of `pattern`, round and round.
  static Signal split(const Handle& aec, Samples far, Samples microphone, std::string_view pattern,
                      std::size_t far_step = 160) {
    Signal out(microphone.size());
    for (std::size_t turn = 0, played = 0, heard = 0; heard < out.size(); ++turn) {
      if (pattern[turn % pattern.size()] == 'C') {
        EXPECT_EQ(mpfkf_capture_f32(aec.get(), &microphone[heard], &out[heard], 160), 0);
        heard += 160;
      } else if (played < far.size()) {
        EXPECT_EQ(mpfkf_playback_f32(aec.get(), &far[played], far_step), 0);
        played += far_step;
      }
    }
    return out;
  }

  const Signal far = speech(Speaker::kReader, 8.0);
  const Signal microphone = with_noise(echo_of(far, 0, {.delay_s = 0.12}));
};

TEST_F(Library, TheOutputDependsOnNoCallsSizeAndHasOneLatency) {
  for (const char* settings : {"", "suppression=off", "block-length=100 preset=voice-call"}) {
    const Signal whole = paired(create(settings), far, microphone, far.size());
    for (const std::size_t frames : {1, 160, 441}) {
      EXPECT_TRUE(paired(create(settings), far, microphone, frames) == whole) << frames;
    }
    EXPECT_GT(erle_db(microphone, whole, during(4, 8)), 20.0);
  }
  for (const char* settings : {"", "suppression=off"}) {
    const Handle aec = create(settings);
    EXPECT_EQ(statistic(aec, "latency"), 256.0);
    EXPECT_TRUE(paired(aec, {}, microphone, 77) == delayed(microphone, 256));
  }
}

TEST_F(Library, TheLatencyStaysWhenASettingNeedsAnotherBlock) {
  const Handle aec = create("suppression=off");
  const Signal first = paired(aec, {}, Samples(microphone).first(5000), 100);
  ASSERT_EQ(mpfkf_set(aec.get(), "suppression=high"), 0);
  EXPECT_TRUE(joined(first, paired(aec, {}, Samples(microphone).subspan(5000), 100)) ==
              delayed(microphone, 256));
}

TEST_F(Library, SixteenBitsPassExactlyInPlace) {
  std::vector<std::int16_t> samples{-32768, 32767, 1, -1, 12345};
  samples.resize(256 + 5);
  ASSERT_EQ(mpfkf_process_s16(create().get(), nullptr, samples.data(), samples.data(), 261), 0);
  EXPECT_THAT(std::vector(samples.begin() + 256, samples.end()),
              testing::ElementsAre(-32768, 32767, 1, -1, 12345));
}

TEST_F(Library, SplitCallsMayComeInBursts) {
  EXPECT_TRUE(split(create("block-length=160"), far, microphone, "PC") ==
              paired(create("block-length=160"), far, microphone, 160));
  for (const char* pattern : {"PPPPPPPPCCCCCCCC", "CCCCCPPPPP", "PCCCPPPPPPCCCC"}) {
    EXPECT_GT(erle_db(microphone, split(create(), far, microphone, pattern), during(3, 8)), 35.0)
        << pattern;
  }
}

TEST_F(Library, EitherEndMayStartLateOrPause) {
  const Signal silence(frames(3.0, kRate));
  const Handle aec = create();
  const auto expect_cancelled = [&](const char* after) {
    EXPECT_GT(erle_db(microphone, split(aec, far, microphone, "PC"), during(1, 8)), 30.0) << after;
  };
  const auto play_alone = [&] {
    for (std::size_t n = 0; n < silence.size(); n += 160) {
      check(mpfkf_playback_f32(aec.get(), &far[n], 160));
    }
    split(aec, {}, Samples(silence).first(160), "C");
  };
  play_alone();
  expect_cancelled("a late start of the capture");
  split(aec, {}, silence, "C");
  expect_cancelled("a pause of the playback");
  play_alone();
  expect_cancelled("a pause of the capture");
}

TEST_F(Library, TheReferenceMayHaveAnotherRateAndOtherChannels) {
  const Signal wide = talker(8.0, 48000, 1);
  const Signal narrow = at_rate(wide, 48000, kRate);
  const Signal heard = with_noise(echo_of(narrow, 0, {.delay_s = 0.05}));
  const Handle aec(mpfkf_create(kRate, 1, 48000, 2, "suppression=off"));
  const Signal stereo = interleaved({wide, scaled(wide, -3.0)});
  Signal out(heard.size());
  for (std::size_t n = 0; n < out.size(); n += 160) {
    ASSERT_EQ(mpfkf_playback_f32(aec.get(), &stereo[6 * n], 480), 0);
    ASSERT_EQ(mpfkf_capture_f32(aec.get(), &heard[n], &out[n], 160), 0);
  }
  EXPECT_GT(erle_db(heard, out, during(4, 8)), 25.0);
  EXPECT_LT(mpfkf_process_f32(aec.get(), stereo.data(), heard.data(), out.data(), 160), 0);
  EXPECT_THAT(mpfkf_error(), HasSubstr("the two rates differ"));
}

TEST(Resampler, GivesATonesOwnSamplesAtTheOtherRateAndNoAlias) {
  for (const auto& [from_hz, to_hz] : {std::pair{44100, 16000}, {8000, 48000}, {48000, 44100}}) {
    const auto resampled = [from = from_hz, to = to_hz](double frequency_hz) {
      return at_rate(tone(0.5, from, frequency_hz, -6.0), from, to);
    };
    const During middle{to_hz, 0.1, 0.4};
    const double high_hz = 0.44 * std::min(from_hz, to_hz);
    EXPECT_LT(misalignment_db(excerpt(resampled(high_hz), middle),
                              excerpt(tone(0.5, to_hz, high_hz, -6.0), middle)),
              -65.0);
    if (from_hz > 2 * to_hz) {
      EXPECT_LT(level_db(resampled(0.56 * to_hz), middle), -76.0);
    }
  }
}

TEST_F(Library, ASavedEchoPathCancelsFromTheFirstWord) {
  const Handle first = create();
  paired(first, far, microphone, 160);
  Signal taps(mpfkf_get_echo_path(first.get(), 0, 0, nullptr, 0, nullptr));
  std::int64_t start = 0;
  ASSERT_EQ(mpfkf_get_echo_path(first.get(), 0, 0, taps.data(), taps.size(), &start), 4096);
  EXPECT_NEAR(start, 116e6, 2e6);

  const Handle second = create("suppression=off");
  ASSERT_EQ(mpfkf_set_echo_path(second.get(), 0, 0, taps.data(), taps.size(), start), 0);
  EXPECT_GT(erle_db(microphone, paired(second, far, microphone, 160), during(0, 1)), 25.0);
  EXPECT_EQ(statistic(second, "converged"), 1.0);
  ASSERT_EQ(mpfkf_reset(second.get()), 0);
  paired(second, {}, Signal(1), 1);
  EXPECT_EQ(statistic(second, "converged"), 0.0);
}

TEST_F(Library, ASavedPathOutlivesAnEarlierResetOrDelayButNoLaterOne) {
  const Handle learnt = create();
  paired(learnt, far, microphone, 160);
  Signal taps(4096);
  std::int64_t start = 0;
  check(mpfkf_get_echo_path(learnt.get(), 0, 0, taps.data(), taps.size(), &start));
  const auto removed_db = [&](std::string_view order) {
    const Handle aec = create("suppression=off");
    for (const char call : order) {
      check(call == 'R'   ? mpfkf_reset(aec.get())
            : call == 'D' ? mpfkf_set(aec.get(), "delay=900000000")
                          : mpfkf_set_echo_path(aec.get(), 0, 0, taps.data(), taps.size(), start));
    }
    const Samples first = Samples(microphone).first(kRate);
    return erle_db(first, paired(aec, far, first, 160), during(0, 0.5));
  };
  EXPECT_GT(removed_db("RP"), 20.0);
  EXPECT_GT(removed_db("DP"), 20.0);
  EXPECT_LT(removed_db("PR"), 10.0);
}

TEST_F(Library, ASavedPathMayHaveAnotherRate) {
  for (const int rate_hz : {8000, 44100}) {
    const Signal taps = room(rate_hz, 0, {.delay_s = 0.03});
    // What the lower rate holds of it, so that both ends are the same sound at either rate.
    const Signal played = at_rate(at_rate(Samples(far).first(kRate), kRate, 8000), 8000, rate_hz);
    const Signal heard = at_rate(convolved(played, taps), rate_hz, kRate);
    const Handle aec = create("suppression=off");
    check(mpfkf_set_echo_path_at_rate(aec.get(), 0, 0, taps.data(), taps.size(), 0, rate_hz));
    const Signal out = paired(aec, at_rate(played, rate_hz, kRate), heard, 160);
    EXPECT_GT(erle_db(heard, out, during(0, 0.5)), 25.0) << rate_hz;
  }
}

TEST_F(Library, TheRoomAndAnUtteranceOutliveAChangeOfTheMicrophone) {
  const Handle aec = create("suppression=off");
  const std::size_t half = frames(5.0, kRate);
  check(mpfkf_playback_f32(aec.get(), far.data(), far.size()));
  paired(aec, {}, Samples(microphone).first(half), 160);
  EXPECT_LT(mpfkf_set_format(aec.get(), 48000, 0, kRate, 1), 0);
  check(mpfkf_set_format(aec.get(), 48000, 2, kRate, 1));
  EXPECT_EQ(statistic(aec, "latency"), 768.0);
  const Signal heard = at_rate(Samples(microphone).subspan(half, kRate), kRate, 48000);
  Signal both = interleaved({heard, heard});
  check(mpfkf_capture_f32(aec.get(), both.data(), both.data(), heard.size()));
  EXPECT_GT(erle_db(heard, channel_of(both, 0, 2), {48000, 0.0, 0.5}), 20.0);
}

TEST_F(Library, TheRoomOutlivesAChangeOfTheReferencesChannels) {
  const Handle aec = create("suppression=off");
  paired(aec, far, microphone, 160);
  for (const int channels : {2, 1}) {
    check(mpfkf_set_format(aec.get(), kRate, 1, kRate, channels));
    const Signal played = interleaved(std::vector(channels, far));
    Signal out(kRate);
    check(mpfkf_process_f32(aec.get(), played.data(), microphone.data(), out.data(), out.size()));
    EXPECT_GT(erle_db(microphone, out, during(0, 0.5)), 20.0) << channels;
  }
}

TEST(Dump, IsWholeWhenAudioOutrunsRealTimeAndHasAFileForEachFormat) {
  const std::filesystem::path folder = std::filesystem::path(testing::TempDir()) /
                                       ("mpfkf-dump-" + std::to_string(std::random_device()()));
  std::filesystem::create_directory(folder);
  Handle aec = create(
      ("suppression=off " + word_for("dump-location", (folder / "a\\b.wav").string())).c_str());
  paired(aec, {}, Signal(frames(40.0, kRate)), SIZE_MAX / 2);
  check(mpfkf_set_format(aec.get(), 8000, 1, 8000, 1));
  paired(aec, {}, Signal(8000), 80);
  EXPECT_EQ(mpfkf_warning(aec.get()), nullptr);
  aec.reset();
  for (const auto& [name, count] : {std::pair{"a\\b.wav", 40 * kRate}, {"a\\b-2.wav", 8000}}) {
    EXPECT_EQ(std::filesystem::file_size(folder / name),
              DumpFormat::kHeaderBytes + 3 * sizeof(float) * count);
  }
  std::filesystem::remove_all(folder);
}

// The header as version 1.0 wrote it, for 2 and 1 channels at 16 kHz and no frames.
TEST(Dump, OfTheFirstReleaseStillOpens) {
  using std::string_literals::operator""s;
  std::string header =
      "RIFF\xf8\0\0\0WAVEfmt \x12\0\0\0\3\0\4\0\x80\x3e\0\0\0\xe8\3\0\x10\0\x20\0\0\0"
      "fact\4\0\0\0\0\0\0\0LIST\xbe\0\0\0INFOICMT\xb2\0\0\0mpfkf dump 1: 16000 Hz. "
      "Channels: 2 of the reference, 1 of the microphone, then the output"s;
  header.resize(248);
  header += "data\0\0\0\0"s;
  const DumpFormat format{16000, 2, 1};
  EXPECT_TRUE(DumpFormat::parse(header) == format);
  EXPECT_EQ(format.header(0), header);
}

TEST(Words, KeepEveryBackslashInQuotes) {
  for (const auto& [text, value] : {std::pair{R"("C:\my calls\a.wav")", R"(C:\my calls\a.wav)"},
                                    {R"("\\host\calls\" bypass=1)", R"(\\host\calls\)"},
                                    {R"("a ""b""")", R"(a "b")"},
                                    {R"("")", ""}}) {
    EXPECT_EQ(with_words({}, std::string("dump-location=") + text).dump_location, value);
    EXPECT_EQ(with_words({}, word_for("dump-location", value)).dump_location, value);
  }
}

TEST_F(Library, ReportsAVoiceAndAWrongWiring) {
  const Handle aec = create();
  paired(aec, far, microphone, 160);
  EXPECT_EQ(statistic(aec, "near-active"), 0.0);
  EXPECT_EQ(mpfkf_warning(aec.get()), nullptr);
  paired(aec, {}, speech(Speaker::kOthers, 1.0), 160);
  EXPECT_EQ(statistic(aec, "near-active"), 1.0);

  const Handle swapped = create();
  paired(swapped, microphone, far, 160);
  EXPECT_THAT(mpfkf_warning(swapped.get()), HasSubstr("look swapped"));
}

TEST_F(Library, BeamformingGivesOneChannelInPlaceAndAllocatesNothing) {
  const Handle aec(mpfkf_create(kRate, 3, kRate, 1, "beamforming=true noise-suppression=true"));
  EXPECT_EQ(statistic(aec, "out-channels"), 1.0);
  EXPECT_EQ(mpfkf_set(aec.get(), "beamforming=false"), -1);
  Signal samples = interleaved({Signal(microphone.size()), microphone, scaled(microphone, -3.0)});
  Signal out(microphone.size());
  constexpr std::size_t kCall = 700;
  const std::size_t before = allocation_count();
  for (std::size_t n = 0; n + kCall <= out.size(); n += kCall) {
    check(mpfkf_process_f32(aec.get(), &far[n], &samples[3 * n], &samples[3 * n], kCall));
    std::copy_n(&samples[3 * n], kCall, &out[n]);
  }
  EXPECT_EQ(allocation_count(), before);
  EXPECT_LT(level_db(Samples(out).last(kRate)), level_db(microphone) - 30.0);

  const Handle alone(mpfkf_create(kRate, 2, kRate, 1, "beamforming=true"));
  samples = interleaved({far, far});
  check(mpfkf_capture_f32(alone.get(), samples.data(), out.data(), out.size()));
  EXPECT_GT(voice_fidelity_db(delayed(far, 256), out, {kRate}), 30.0);
}

TEST_F(Library, ProcessingAllocatesNothing) {
  const Handle aec(mpfkf_create(kRate, 1, 44100, 1, "preset=voice-call"));
  const Handle pair = create("noise-suppression=true");
  Signal out(160);
  double value = 0.0;
  const std::size_t before = allocation_count();
  for (std::size_t n = 0; n + 441 < far.size(); n += 160) {
    mpfkf_playback_f32(aec.get(), &far[n], 441);
    mpfkf_capture_f32(aec.get(), &microphone[n], out.data(), 160);
    mpfkf_process_f32(pair.get(), &far[n], &microphone[n], out.data(), 160);
    mpfkf_get(pair.get(), "erle", &value);
  }
  EXPECT_EQ(allocation_count(), before);
  EXPECT_GT(value, 20.0);
}

TEST(BadArguments, OfTheCreationAreNamed) {
  const auto refusal = [](int rate_hz, int channels, const char* settings) {
    EXPECT_EQ(mpfkf_create(kRate, 1, rate_hz, channels, settings), nullptr);
    return std::string(mpfkf_error());
  };
  EXPECT_EQ(refusal(7999, 1, nullptr), "reference_rate is 7999, and must be from 8000 to 96000");
  EXPECT_EQ(refusal(kRate, -1, nullptr), "reference_channels is -1, and must be from 1 to 8");
  for (const auto& [settings, text] :
       {std::pair{"volume=3", "there is no setting 'volume'"},
        {"bypass", "'bypass' is not of the form NAME=VALUE"},
        {"bypass delay=1", "'bypass' is not of the form NAME=VALUE"},
        {"bypass= delay=1", "bypass is '', and must be true or false"},
        {"suppression=most", "suppression is 'most', and must be one of off, low, moderate, high"},
        {"target-level-dbfs=3dB", "must be a whole number from 0 to 31"},
        {"transition-factor=0,9", "must be above 0, up to 1"},
        {"dump-location=\"a b", "the value of dump-location lacks its closing quote"},
        {"preset=loud", "low-cpu"},
        {"block-length=8", "block-length is 8, and must be from 16 to 4096"}}) {
    EXPECT_THAT(refusal(kRate, 1, settings), HasSubstr(text));
  }
}

TEST(BadArguments, OfTheOtherCallsAreNamedAndChangeNothing) {
  const Handle aec = create("suppression=off");
  const auto expect_refusal = [](int status, const char* text) {
    EXPECT_LT(status, 0);
    EXPECT_THAT(mpfkf_error(), HasSubstr(text));
  };
  Signal samples{std::nanf("")};
  double value = 0.0;
  expect_refusal(mpfkf_capture_f32(nullptr, samples.data(), samples.data(), 1),
                 "canceller is NULL");
  expect_refusal(mpfkf_capture_f32(aec.get(), nullptr, samples.data(), 1), "microphone is NULL");
  expect_refusal(mpfkf_capture_f32(aec.get(), samples.data(), nullptr, 1), "out is NULL");
  expect_refusal(mpfkf_playback_s16(aec.get(), nullptr, 1), "reference is NULL");
  expect_refusal(mpfkf_get(aec.get(), "volume", &value), "no statistic 'volume'");
  expect_refusal(mpfkf_get(aec.get(), "erle", nullptr), "value is NULL");
  expect_refusal(mpfkf_get_echo_path(aec.get(), -1, 0, nullptr, 0, nullptr), "no such channel");
  expect_refusal(mpfkf_set_echo_path(aec.get(), 0, 0, samples.data(), 1, 0), "not a number");
  expect_refusal(mpfkf_set(aec.get(), "high-pass-filter=true partition-count=7"), "is fixed");
  expect_refusal(mpfkf_set_echo_path_at_rate(aec.get(), 0, 0, samples.data(), 1, 0, 8000),
                 "not a number");
  expect_refusal(mpfkf_set_echo_path_at_rate(aec.get(), 0, 0, samples.data(), 1, 0, 0),
                 "rate is 0");
  expect_refusal(mpfkf_playback_f32(aec.get(), samples.data(), SIZE_MAX), "two minutes");
  mpfkf_destroy(nullptr);

  const Signal offset(1000, 0.25F);
  EXPECT_TRUE(paired(aec, {}, offset, 100) == delayed(offset, 256));
}

}  // namespace
}  // namespace mpfkf::test
