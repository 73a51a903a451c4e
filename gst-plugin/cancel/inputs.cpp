#include "cancel/inputs.h"

#include <gst/app/app.h>
#include <gst/audio/audio.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <memory>
#include <stdexcept>
#include <system_error>
#include <vector>

#include "handles.h"
#include "interface/dump/dump_format.h"

namespace mpfkf::cancel {
namespace {

constexpr const char* kFileKey = "mpfkf-file";

std::ifstream open(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path)) {
    throw std::system_error(file ? EISDIR : errno, std::generic_category(), "cannot read " + path);
  }
  return file;
}

/// The branch's first element is named "source", and its last one "last".
gst::ObjectPtr<GstElement> add_branch(GstElement* aec, const char* pad, const char* launch_line,
                                      const std::string& path) {
  g_autoptr(GError) error = nullptr;
  GstElement* branch = gst_parse_bin_from_description_full(launch_line, FALSE, nullptr,
                                                           GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (branch == nullptr) {
    throw std::runtime_error(std::string(error->message) + ": install GStreamer's base plugins");
  }
  g_object_set_data_full(G_OBJECT(branch), kFileKey, g_strdup(path.c_str()), g_free);
  gst_bin_add(GST_BIN(GST_ELEMENT_PARENT(aec)), branch);
  const gst::ObjectPtr<GstElement> last(gst_bin_get_by_name(GST_BIN(branch), "last"));
  gst_element_link_pads(last.get(), "src", aec, pad);
  return gst::ObjectPtr<GstElement>(gst_bin_get_by_name(GST_BIN(branch), "source"));
}

/// Gives an appsrc some of a dump's channels. It reads to the file's end whatever the header says,
/// since after a crash there may be more.
class DumpChannels {
 public:
  DumpChannels(const std::string& path, bool far) : file_(open(path)) {
    std::string header(DumpFormat::kHeaderBytes, '\0');
    file_.read(header.data(), std::ssize(header));
    const std::optional<DumpFormat> format = DumpFormat::parse(header);
    if (!format) {
      throw std::invalid_argument(path + " is not a dump as dump-location writes it");
    }
    format_ = *format;
    first_ = far ? 0 : format_.far_channels;
    count_ = far ? format_.far_channels : format_.near_channels;
  }

  gst::CapsPtr caps() const {
    GstAudioInfo info;
    gst_audio_info_set_format(&info, GST_AUDIO_FORMAT_F32LE, format_.sample_rate_hz,
                              static_cast<gint>(count_), nullptr);
    return gst::CapsPtr(gst_audio_info_to_caps(&info));
  }

  void push(GstAppSrc* source) {
    constexpr std::size_t kFrames = 4096;
    std::vector<float> samples(kFrames * format_.channels());
    file_.read(reinterpret_cast<char*>(samples.data()),
               static_cast<std::streamsize>(kFrames * format_.frame_bytes()));
    const std::size_t frames = static_cast<std::size_t>(file_.gcount()) / format_.frame_bytes();
    if (file_.bad()) {
      GST_ELEMENT_ERROR(source, RESOURCE, READ, (nullptr), GST_ERROR_SYSTEM);
    }
    if (frames == 0) {
      gst_app_src_end_of_stream(source);
      return;
    }
    for (std::size_t i = 0; i < frames * count_; ++i) {
      samples[i] = samples[i / count_ * format_.channels() + first_ + i % count_];
    }
    GstBuffer* buffer = gst_buffer_new_memdup(samples.data(), frames * count_ * sizeof(float));
    buffer->pts = time_of(done_);
    done_ += frames;
    gst_app_src_push_buffer(source, buffer);
  }

  GstClockTime duration_of(std::uintmax_t bytes) const {
    return time_of((bytes - DumpFormat::kHeaderBytes) / format_.frame_bytes());
  }

 private:
  GstClockTime time_of(guint64 frames) const {
    return GST_FRAMES_TO_CLOCK_TIME(frames, format_.sample_rate_hz);
  }

  std::ifstream file_;
  DumpFormat format_{};
  std::size_t first_;
  std::size_t count_;
  guint64 done_ = 0;
};

}  // namespace

void add_recording(GstElement* aec, const char* pad, const std::string& path) {
  open(path);
  const auto source =
      add_branch(aec, pad,
                 "filesrc name=source ! decodebin caps=audio/x-raw "
                 "expose-all-streams=false ! audioconvert ! audioresample name=last",
                 path);
  g_object_set(source.get(), "location", path.c_str(), nullptr);
}

void add_dump(GstElement* aec, const std::string& path) {
  for (const bool far : {true, false}) {
    auto channels = std::make_unique<DumpChannels>(path, far);
    const auto source = add_branch(aec, far ? "far_sink" : "near_sink",
                                   "appsrc name=source format=time ! identity name=last", path);
    GstAppSrc* appsrc = GST_APP_SRC(source.get());
    gst_app_src_set_caps(appsrc, channels->caps().get());
    gst_app_src_set_duration(appsrc, channels->duration_of(std::filesystem::file_size(path)));
    GstAppSrcCallbacks callbacks{};
    callbacks.need_data = [](GstAppSrc* hungry, guint, gpointer data) {
      static_cast<DumpChannels*>(data)->push(hungry);
    };
    gst_app_src_set_callbacks(appsrc, &callbacks, channels.release(),
                              [](gpointer data) { delete static_cast<DumpChannels*>(data); });
  }
}

const char* file_of(GstObject* element) {
  for (; element != nullptr; element = GST_OBJECT_PARENT(element)) {
    if (const gpointer path = g_object_get_data(G_OBJECT(element), kFileKey)) {
      return static_cast<const char*>(path);
    }
  }
  return nullptr;
}

}  // namespace mpfkf::cancel
