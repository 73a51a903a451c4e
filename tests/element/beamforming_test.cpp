// Any channels in, and one out.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "element/rig.h"

namespace mpfkf::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Signal array_of(const Scene& scene, int channels) {
  std::vector<Signal> each;
  each.reserve(channels);
  for (int channel = 0; channel < channels; ++channel) {
    each.push_back(scaled(delayed(scene.microphone, channel), -channel));
  }
  return interleaved(each);
}

TEST(Beamforming, GivesOneChannelWithTheMicrophonesFramesInEveryFormat) {
  const Scene scene(3.0);
  for (const Pcm& pcm : {Pcm{}, Pcm{.channels = 2, .format = GST_AUDIO_FORMAT_S24},
                         Pcm{.channels = 3, .format = GST_AUDIO_FORMAT_S16, .planar = true},
                         Pcm{.channels = 8, .format = GST_AUDIO_FORMAT_F64}}) {
    const Signal microphone = array_of(scene, pcm.channels);
    const Recording out = Rig(Source::kFile, "beamforming=true", pcm).run(scene.far, microphone);
    ASSERT_EQ(out.samples.size(), scene.microphone.size()) << pcm.channels;
    EXPECT_GT(erle_db(scene.microphone, out.samples, {kRate, 2.0}), 25.0) << pcm.channels;

    Rig bypassed(Source::kFile, "beamforming=true bypass=true voice-detection=true", pcm);
    const Recording first = bypassed.run(scene.far, microphone);
    EXPECT_TRUE(first.bytes == (Pcm{.format = pcm.format}.encode(scene.microphone)));
    EXPECT_TRUE(first.buffers.back().level);
  }
}

TEST(Beamforming, NegotiatesMonoDownstreamAndAnyChannelsUpstream) {
  const auto caps_at = [](const std::string& downstream, const char* pad_name) {
    const auto pipeline = launch(
        "audiotestsrc ! audio/x-raw,channels=4,rate=32000 ! "
        "mpfkfaec name=aec beamforming=true ! " +
        downstream + " ! fakesink");
    const gst::ObjectPtr<GstElement> aec(gst_bin_get_by_name(GST_BIN(pipeline.get()), "aec"));
    const gst::ObjectPtr<GstPad> pad(gst_element_get_static_pad(aec.get(), pad_name));
    const gst::CapsPtr caps(gst_pad_query_caps(pad.get(), nullptr));
    return std::string(gst::StringPtr(gst_caps_to_string(caps.get())).get());
  };
  const std::string mono = "audio/x-raw,channels=1,format=S16LE";
  EXPECT_THAT(caps_at(mono, "near_sink"),
              AllOf(HasSubstr("channels=(int)[ 1, 8 ]"), HasSubstr("format=(string)S16LE")));
  EXPECT_THAT(caps_at(mono, "src"),
              AllOf(HasSubstr("channels=(int)1"), HasSubstr("rate=(int)32000")));
}

TEST(Beamforming, GoesOnWhenTheMicrophonesChannelsChange) {
  const Scene scene(2.0);
  Rig rig(Source::kFile, "beamforming=true");
  rig.far.send_eos();
  for (const int channels : {4, 1, 2}) {
    ASSERT_TRUE(rig.near.set_format({.channels = channels}));
    rig.near.push_all(array_of(scene, channels));
  }
  rig.near.send_eos();
  rig.output.wait_for_eos();
  EXPECT_EQ(rig.output.recording().samples.size(), 3 * scene.microphone.size());
}

TEST(Beamforming, IsRefusedOnceTheElementHasStarted) {
  const Rig rig(Source::kFile);
  rig.set("beamforming", "true");
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING), ElementsAre(HasSubstr("only be set up to READY")));
  gboolean beamforming = TRUE;
  g_object_get(rig.element(), "beamforming", &beamforming, nullptr);
  EXPECT_FALSE(beamforming);
}

}  // namespace
}  // namespace mpfkf::test
