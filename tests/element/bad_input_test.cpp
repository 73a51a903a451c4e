// Samples, buffers, timestamps, caps and settings that are wrong.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "element/rig.h"
#include "support/memory.h"

namespace mpfkf::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr float kInfinity = std::numeric_limits<float>::infinity();

bool is_sane(Samples signal) {
  return std::ranges::all_of(signal, [](float x) { return std::abs(x) < 100.0F; });
}

Signal poisoned(Signal signal, int rate_hz = kRate) {
  std::size_t frame = frames(4.0, rate_hz);
  for (const float poison : {NAN, kInfinity, -kInfinity, 1e30F, -3e38F, 1e6F}) {
    std::fill_n(&signal[frame], 3, poison);
    frame += 333;
  }
  return signal;
}

TEST(BadSamples, NeverReachTheOutputOrSpoilTheFilter) {
  const Scene scene(6.0);
  for (const GstAudioFormat format : {GST_AUDIO_FORMAT_F32, GST_AUDIO_FORMAT_F64}) {
    for (const bool near : {true, false}) {
      const Pcm pcm{kRate, 1, format};
      const Recording out = Rig(Source::kFile, "suppression=off", pcm, pcm)
                                .run(near ? scene.far : poisoned(scene.far),
                                     near ? poisoned(scene.microphone) : scene.microphone);
      EXPECT_TRUE(is_sane(out.samples)) << near;
      EXPECT_GT(erle_db(scene.microphone, out.samples, {kRate, 4.6}), 20.0) << near;
    }
  }
}

TEST(BadSamples, AreStoppedWithASilentFarEnd) {
  const Signal microphone = poisoned(talker(5.0, kRate, 1));
  for (const char* properties : {"", "noise-suppression=1 gain-control=1 high-pass-filter=1"}) {
    const Signal out = Rig(Source::kFile, properties).run({}, microphone).samples;
    EXPECT_TRUE(is_sane(out));
    EXPECT_GT(level_db(out, {kRate, 4.5}), -45.0);
  }
}

TEST(BadSamples, PassBitForBitInBypass) {
  const Scene scene(5.0);
  const Signal microphone = poisoned(scaled(scene.microphone, 60.0));
  const Recording out = Rig(Source::kFile, "bypass=true").run(scene.far, microphone);
  EXPECT_TRUE(std::ranges::equal(out.bytes, std::as_bytes(std::span(microphone))));
}

TEST(BadSamples, DoNoLastingHarmThroughTheResampler) {
  const Signal far = talker(6.0, 48000, 1);
  const Scene scene(6.0);
  const auto run = [&](const Signal& reference) {
    return Rig(Source::kFile, "", Pcm{}, Pcm{48000}).run(reference, scene.microphone).samples;
  };
  const Signal out = run(poisoned(far, 48000));
  EXPECT_TRUE(is_sane(out));
  EXPECT_LT(level_db(out, {kRate, 5.0}), level_db(run(far), {kRate, 5.0}) + 3.0);
}

TEST(BadSamples, DegenerateSignalsLeaveItStable) {
  const Scene scene(6.0);
  const std::vector<float (*)(int)> shapes{
      [](int n) { return n / 20 % 2 == 0 ? 1.0F : -1.0F; }, [](int) { return 1.0F; },
      [](int n) { return std::sin(0.3F * n); }, [](int) { return 0.0F; }};
  for (std::size_t shape = 0; shape < shapes.size(); ++shape) {
    Signal odd(frames(3, kRate));
    std::ranges::generate(odd, [&, n = 0]() mutable { return shapes[shape](n++); });
    const Signal microphone = joined(delayed(odd, 50), scene.microphone);
    const Signal out = Rig(Source::kFile).run(joined(odd, scene.far), microphone).samples;
    EXPECT_LT(worst_gain_db(microphone, out, kRate), 0.5) << shape;
    EXPECT_GT(erle_db(microphone, out, {kRate, 7.0}), 20.0) << shape;
  }
}

TEST(BadSamples, IntegerOutputSaturates) {
  // At full scale the microphone clips, and subtracting the echo goes past it.
  const Signal far = white_noise(3.0, kRate, 1, -20.0);
  Signal microphone = delayed(far, 40);
  for (std::size_t frame = frames(2, kRate); frame < microphone.size(); frame += 997) {
    microphone[frame] = microphone[frame] < 0.0F ? 1.0F : -1.0F;
  }
  const auto run = [&](GstAudioFormat format) {
    return Rig(Source::kFile, "suppression=off", Pcm{kRate, 1, format})
        .run(far, microphone)
        .samples;
  };
  Signal expected = run(GST_AUDIO_FORMAT_F32);
  ASSERT_GE(std::ranges::max(expected), 1.0F);
  for (const GstAudioFormat format :
       {GST_AUDIO_FORMAT_S16, GST_AUDIO_FORMAT_S24, GST_AUDIO_FORMAT_S32}) {
    const Signal out = run(format);
    for (std::size_t frame = frames(2, kRate); frame < out.size(); frame += 997) {
      EXPECT_NEAR(out[frame], std::clamp(expected[frame], -1.0F, 1.0F), 0.05F);
    }
  }
}

TEST(BadBuffers, EmptyOnesAndStrayBytesChangeNothing) {
  const Scene scene(2.0);
  Rig clean(Source::kLive);
  clean.play(scene.far, scene.microphone);

  Rig rig(Source::kLive);
  for (std::size_t tick = 0; tick < 200; ++tick) {
    rig.advance_clock(kTick);
    for (Port* port : {&rig.far, &rig.near}) {
      Bytes bytes = Pcm{}.encode(at_tick(port == &rig.far ? scene.far : scene.microphone, tick));
      bytes.resize(bytes.size() + tick % 4, std::byte{0x7F});
      ASSERT_EQ(port->push_bytes(Bytes(tick % 3)), GST_FLOW_OK);
      ASSERT_EQ(port->push_bytes(bytes), GST_FLOW_OK);
    }
  }
  EXPECT_TRUE(rig.finish().samples == clean.finish().samples);
}

TEST(BadBuffers, AByteStreamMayBeCutInsideAFrame) {
  const Pcm pcm{kRate, 2, GST_AUDIO_FORMAT_S24};
  const Bytes bytes = pcm.encode(white_noise(1.0, kRate, 1));
  Rig rig(Source::kFile, "", pcm);
  rig.near.set_time(GST_CLOCK_TIME_NONE);
  for (std::size_t done = 0; done < bytes.size(); done += 1000) {
    rig.near.push_bytes(std::span(bytes).subspan(done, 1000));
  }
  EXPECT_TRUE(rig.finish().bytes == bytes);
}

TEST(BadBuffers, APoolGetsItsBuffersBackAtOnce) {
  const gst::ObjectPtr<GstBufferPool> pool(gst_buffer_pool_new());
  GstStructure* config = gst_buffer_pool_get_config(pool.get());
  gst_buffer_pool_config_set_params(config, nullptr, 640, 1, 1);
  ASSERT_TRUE(gst_buffer_pool_set_config(pool.get(), config));
  ASSERT_TRUE(gst_buffer_pool_set_active(pool.get(), TRUE));
  GstBufferPoolAcquireParams no_wait{};
  no_wait.flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT;
  Rig rig(Source::kFile);
  for (const Port* port : {&rig.near, &rig.far, &rig.near}) {
    GstBuffer* buffer = nullptr;
    ASSERT_EQ(gst_buffer_pool_acquire_buffer(pool.get(), &buffer, &no_wait), GST_FLOW_OK);
    gst_buffer_memset(buffer, 0, 0, 640);
    gst_harness_push(port->harness(), buffer);
  }
  gst_buffer_pool_set_active(pool.get(), FALSE);
}

TEST(BadTimestamps, JumpsOfHoursEitherWayCostNoMemoryAndNoSample) {
  constexpr GstClockTimeDiff kHours = GST_SECOND * 5 * 3600;
  const Scene scene(8.0);
  for (const Source source : {Source::kLive, Source::kFile}) {
    for (const auto& [near_jump, far_jump] :
         std::vector<std::pair<int, int>>{{1, 1}, {-1, -1}, {-1, 0}, {0, -1}, {1, 0}, {0, 1}}) {
      SCOPED_TRACE(testing::PrintToString(std::tuple(source, near_jump, far_jump)));
      Rig rig(source, "suppression=off");
      rig.near.set_time(kHours);
      rig.far.set_time(kHours);
      rig.play(between(scene.far, 0, 3), between(scene.microphone, 0, 3));
      const double heap = heap_mib();
      rig.near.set_time(rig.near.time() + near_jump * kHours);
      rig.far.set_time(rig.far.time() + far_jump * kHours);
      const Signal out =
          source == Source::kFile
              ? rig.run(between(scene.far, 3, 8), between(scene.microphone, 3, 8)).samples
              : (rig.play(between(scene.far, 3, 8), between(scene.microphone, 3, 8)),
                 rig.finish().samples);
      EXPECT_LT(heap_mib() - heap, 4.0);
      ASSERT_EQ(out.size(), scene.microphone.size());
      // Of files that say that they lie hours apart, that is believed.
      if (source == Source::kLive || near_jump + far_jump != 1) {
        EXPECT_GT(erle_db(scene.microphone, out, {kRate, 6.0}), 20.0);
      }
    }
  }
}

TEST(BadTimestamps, TheEndsOfTheRangeOverflowNothing) {
  const Signal voice = talker(0.6, kRate, 1);
  const std::vector<GstClockTime> times{
      0, G_MAXUINT64 - GST_SECOND, (1ULL << 60U) - 1, 1, G_MAXINT64, 1ULL << 59U};
  Rig rig(Source::kLive);
  rig.play(voice, [&](std::size_t tick) {
    rig.near.set_time(times[tick % times.size()]);
    rig.far.set_time(times[tick / 3 % times.size()]);
    rig.far.send(gst_event_new_gap(rig.far.time(), times[tick / 7 % times.size()]));
    rig.far.push(Signal(160));
  });
  EXPECT_TRUE(rig.finish().samples == voice);
}

TEST(Limits, GObjectRefusesASettingOutsideItsRange) {
  const auto element = launch("mpfkfaec");
  for (const auto& [name, text] :
       std::vector<std::array<const char*, 2>>{{"partition-count", "0"},
                                               {"partition-count", "1025"},
                                               {"block-length", "4097"},
                                               {"transition-factor", "0"},
                                               {"transition-factor", "1.5"},
                                               {"transition-factor", "nan"},
                                               {"delay", "-6000000000"},
                                               {"interval", "0"}}) {
    GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(element.get()), name);
    GValue value = G_VALUE_INIT;
    ASSERT_TRUE(gst_value_deserialize(g_value_init(&value, spec->value_type), text));
    EXPECT_TRUE(g_param_value_validate(spec, &value)) << name << text;
  }
}

TEST(Limits, TooShortABlockFailsTheStartWithNameValueAndLimit) {
  const auto element = launch("mpfkfaec block-length=15");
  const gst::ObjectPtr<GstBus> bus(gst_bus_new());
  gst_element_set_bus(element.get(), bus.get());
  EXPECT_EQ(gst_element_set_state(element.get(), GST_STATE_PAUSED), GST_STATE_CHANGE_FAILURE);
  const gst::MessagePtr error(gst_bus_pop_filtered(bus.get(), GST_MESSAGE_ERROR));
  gst_bus_set_flushing(bus.get(), TRUE);
  gst_element_set_state(element.get(), GST_STATE_NULL);
  ASSERT_TRUE(error);
  EXPECT_EQ(text_of(error.get()), "block-length is 15, and must be from 16 to 4096");
  gchar* debug = nullptr;
  gst_message_parse_error(error.get(), nullptr, &debug);
  EXPECT_THAT(gst::StringPtr(debug).get(), HasSubstr("GstMpfkfAec"));
}

TEST(Limits, ASettingPastThemIsRefusedWhilePlaying) {
  const Signal voice = white_noise(0.1, 8 * kRate, 1);
  Rig rig(Source::kLive, "block-length=4096 partition-count=1", Pcm{kRate, 8});
  rig.near.push(voice);
  rig.set("block-length", "8");
  rig.set("partition-count", "1024");
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING),
              ElementsAre(HasSubstr("block-length is 8"), HasSubstr("256 MiB")));
  guint partitions = 0;
  g_object_get(rig.element(), "partition-count", &partitions, nullptr);
  EXPECT_EQ(partitions, 1U);
  EXPECT_TRUE(rig.finish().samples == voice);
}

TEST(Limits, TooLargeAStateIsAnErrorAndTheMicrophonePasses) {
  const Signal voice = white_noise(0.5, 8 * kRate, 1);
  Rig rig(Source::kFile, "partition-count=1024 block-length=2048", Pcm{kRate, 8});
  EXPECT_TRUE(rig.run(talker(12.0, kRate, 1), voice).samples == voice);
  EXPECT_THAT(rig.texts(GST_MESSAGE_ERROR),
              ElementsAre(AllOf(HasSubstr("partition-count 1024"), HasSubstr("256 MiB"))));
}

TEST(Limits, CapsPastThemNameThePadTheValueAndTheLimit) {
  const std::vector<std::tuple<Pcm, std::string, std::string>> cases{
      {{192000}, "rate is 192000", "8000 to 96000"},
      {{4000}, "rate is 4000", "8000 to 96000"},
      {{kRate, 9}, "channels is 9", "1 to 8"},
      {{kRate, 1, GST_AUDIO_FORMAT_U16LE}, "format is U16LE", "S16LE"}};
  const Signal voice = talker(0.5, kRate, 1);
  for (const auto& [pcm, value, limit] : cases) {
    Rig near(Source::kFile, "", pcm);
    EXPECT_EQ(near.near.push(Signal(90)), GST_FLOW_NOT_NEGOTIATED);
    EXPECT_THAT(
        near.texts(GST_MESSAGE_ERROR),
        testing::Contains(AllOf(HasSubstr("near_sink"), HasSubstr(value), HasSubstr(limit))));

    Rig far(Source::kFile, "", Pcm{}, pcm);
    EXPECT_EQ(far.far.push(Signal(90)), GST_FLOW_OK);
    far.near.push_all(voice);
    far.near.send_eos();
    far.output.wait_for_eos();
    EXPECT_TRUE(far.output.take().samples == voice);
    EXPECT_THAT(far.texts(GST_MESSAGE_ERROR),
                ElementsAre(AllOf(HasSubstr("far_sink"), HasSubstr(value), HasSubstr(limit))));
  }
}

TEST(Limits, CapsPastThemAreNotAcceptedAndTheBusSaysWhy) {
  const gst::CapsPtr mp3(gst_caps_from_string("audio/mpeg,mpegversion=1"));
  Rig rig(Source::kFile, "", std::nullopt, std::nullopt);
  for (const Port* port : {&rig.near, &rig.far}) {
    const auto accepts = [&](const gst::CapsPtr& caps) {
      return gst_pad_peer_query_accept_caps(port->harness()->srcpad, caps.get());
    };
    EXPECT_TRUE(accepts(Pcm{96000}.caps()));
    EXPECT_FALSE(accepts(Pcm{192000}.caps()));
    EXPECT_FALSE(accepts(mp3));
    EXPECT_FALSE(accepts(mp3));
    EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING),
                ElementsAre(HasSubstr("rate is 192000"), HasSubstr("audio/mpeg")));
  }
}

}  // namespace
}  // namespace mpfkf::test
