// dump-location in a live call. test_cancel.py has the files, the crash and the full disk.

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>

#include "element/rig.h"
#include "interface/dump/dump_writer.h"

namespace mpfkf::test {
namespace {

class Dump : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove_all(folder); }

  std::string path(const char* name) const { return folder + "/" + name; }

  Signal channel(const char* name, std::size_t index) const {
    std::ifstream file(path(name), std::ios::binary);
    std::string header(DumpFormat::kHeaderBytes, '\0');
    file.read(header.data(), std::ssize(header));
    const DumpFormat format = DumpFormat::parse(header).value();
    Signal samples((std::filesystem::file_size(path(name)) - header.size()) / sizeof(float));
    file.read(reinterpret_cast<char*>(samples.data()), std::ssize(samples) * 4);
    EXPECT_EQ(header, format.header(samples.size() / format.channels()));
    return channel_of(samples, index, format.channels());
  }

  const std::string folder = gst::StringPtr(g_dir_make_tmp(nullptr, nullptr)).get();
  const Scene scene{4.0, 0.1};
};

TEST_F(Dump, BeginsAndEndsInMidCallAndHoldsAReferenceThatCameLate) {
  Signal out;
  {
    Rig rig(Source::kLive, "block-length=160");
    rig.play(scene.microphone, [&](std::size_t tick) {
      if (tick == 100 || tick == 300) {
        rig.set("dump-location", tick == 100 ? path("call.wav").c_str() : "");
      } else if (tick == 200) {
        rig.set("partition-count", "20");
      }
      if (tick >= 3) {
        rig.far.push(at_tick(scene.far, tick - 3));
      }
    });
    out = rig.finish().samples;
  }
  EXPECT_THAT(channel("call.wav", 1),
              testing::ElementsAreArray(between(scene.microphone, .99, 2.99)));
  EXPECT_THAT(channel("call.wav", 2), testing::ElementsAreArray(between(out, 0.99, 2.99)));
  const Signal far = channel("call.wav", 0);
  EXPECT_LT(misalignment_db(between(far, 0, 0.95), between(scene.far, 0.99, 1.94)), -90.0);
}

TEST_F(Dump, GoesOnInAnotherFileWhenTheChannelsChange) {
  {
    Rig rig(Source::kLive, "dump-location=" + path("call.wav"));
    rig.play(between(scene.far, 0, 1), between(scene.microphone, 0, 1));
    rig.far.set_format({kRate, 2});
    rig.play(between(scene.microphone, 1, 2), [&](std::size_t) { rig.far.push(Signal(320)); });
    rig.finish();
  }
  EXPECT_THAT(joined(channel("call.wav", 1), channel("call-2.wav", 2)),
              testing::ElementsAreArray(between(scene.microphone, 0, 2)));
}

// Nobody reads the pipe, so the writer never gets past opening it.
TEST_F(Dump, OnADiskThatHangsStallsNoLiveAudio) {
  ASSERT_EQ(mkfifo(path("pipe").c_str(), S_IRWXU), 0);
  Rig rig(Source::kLive, "dump-location=" + path("pipe"));
  const Signal microphone = talker(10.0, kRate, 1);
  rig.play({}, microphone);
  EXPECT_THAT(rig.texts(GST_MESSAGE_WARNING), testing::ElementsAre(testing::HasSubstr("too slow")));
  EXPECT_TRUE(rig.finish().samples == microphone);
  const std::ifstream release(path("pipe"));
}

TEST_F(Dump, EndsAtItsLimit) {
  DumpWriter writer(path("call.wav"), {kRate, 1, 1}, 1U << 20U);
  writer.queue().commit(100000);
  writer.wait_until_written();
  EXPECT_THAT(writer.failure(), testing::HasSubstr("its limit of 1 MiB"));
  EXPECT_EQ(channel("call.wav", 0).size(), ((1U << 20U) - DumpFormat::kHeaderBytes) / 12);
}

TEST_F(Dump, IsNoPartOfASavedPreset) {
  const auto element = launch("mpfkfaec dump-location=" + path("call.wav"));
  ASSERT_TRUE(gst_preset_save_preset(GST_PRESET(element.get()), "recording"));
  const auto other = launch("mpfkfaec");
  ASSERT_TRUE(gst_preset_load_preset(GST_PRESET(other.get()), "recording"));
  g_autofree gchar* location = nullptr;
  g_object_get(other.get(), "dump-location", &location, nullptr);
  EXPECT_EQ(location, nullptr);
  gst_preset_delete_preset(GST_PRESET(element.get()), "recording");
}

}  // namespace
}  // namespace mpfkf::test
