#include "cancel/io/decoder.h"

#include <gst/pbutils/pbutils.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string_view>

#include "audio_format.h"
#include "cancel/io/timestamps.h"
#include "settings.h"
#include "timing/clock_time.h"

namespace mpfkf::cancel {
namespace {

/// Debian's packages for types of file and of audio. gstreamer1.0-libav has most other decoders.
constexpr auto kPackages = std::to_array<std::pair<std::string_view, const char*>>({
    {"audio/x-adpcm", "plugins-bad"},
    {"audio/x-aiff", "plugins-bad"},
    {"audio/x-flac", "plugins-good"},
    {"audio/x-m4a", "plugins-good"},
    {"audio/x-opus", "plugins-base"},
    {"audio/x-vorbis", "plugins-base"},
    {"audio/x-wav", "plugins-good"},
    {"video/mpegts", "plugins-bad"},
    {"video/quicktime", "plugins-good"},
    {"video/x-matroska", "plugins-good"},
    {"video/x-ms-asf", "plugins-ugly"},
});

std::optional<std::string> package_for(std::string_view type) {
  const auto* known = std::ranges::find(kPackages, type, [](auto& row) { return row.first; });
  return known != kPackages.end() ? std::optional(known->second) : std::nullopt;
}

std::string advice_on(const GstCaps* caps) {
  const std::string type = gst_structure_get_name(gst_caps_get_structure(caps, 0));
  return "there is no decoder for " + type + ". Install the package gstreamer1.0-" +
         package_for(type).value_or("libav");
}

/// A plain WAV file past 4 GiB cannot state its length, so it has to be read to its end.
bool outgrew_its_header(const std::string& path) {
  std::string magic(4, '\0');
  std::ifstream(path, std::ios::binary).read(magic.data(), std::ssize(magic));
  return magic == "RIFF" && std::filesystem::file_size(path) > UINT32_MAX;
}

bool has_demuxer(const GstCaps* caps) {
  GList* all =
      gst_element_factory_list_get_elements(GST_ELEMENT_FACTORY_TYPE_DEMUXER, GST_RANK_MARGINAL);
  GList* fitting = gst_element_factory_list_filter(all, caps, GST_PAD_SINK, FALSE);
  const bool found = fitting != nullptr;
  gst_plugin_feature_list_free(fitting);
  gst_plugin_feature_list_free(all);
  return found;
}

gst::CapsPtr caps_of(GstPad* pad) {
  GstCaps* current = gst_pad_get_current_caps(pad);
  return gst::CapsPtr(current != nullptr ? current : gst_pad_query_caps(pad, nullptr));
}

int field_of(const GstCaps* caps, const char* name) {
  int value = 0;
  gst_structure_get_int(gst_caps_get_structure(caps, 0), name, &value);
  return value;
}

/// A line for each audio track, with what tells it from the others.
std::string list_tracks(const std::string& path) {
  constexpr GstClockTime kPatience = 30 * GST_SECOND;
  const gst::ObjectPtr<GstDiscoverer, g_object_unref> discoverer(
      gst_discoverer_new(kPatience, nullptr));
  const gst::StringPtr uri(gst_filename_to_uri(path.c_str(), nullptr));
  const gst::ObjectPtr<GstDiscovererInfo, g_object_unref> info(
      gst_discoverer_discover_uri(discoverer.get(), uri.get(), nullptr));
  GList* tracks = info ? gst_discoverer_info_get_audio_streams(info.get()) : nullptr;
  std::string text;
  int number = 0;
  for (const GList* item = tracks; item != nullptr; item = item->next) {
    const auto* track = static_cast<GstDiscovererAudioInfo*>(item->data);
    auto* stream = static_cast<GstDiscovererStreamInfo*>(item->data);
    const gst::CapsPtr caps(gst_discoverer_stream_info_get_caps(stream));
    const int channels = field_of(caps.get(), "channels");
    text += "\n  " + std::to_string(++number) + ": " + std::to_string(channels) +
            (channels == 1 ? " channel, " : " channels, ") +
            std::to_string(gst_discoverer_audio_info_get_sample_rate(track)) + " Hz";
    const GstTagList* tags = gst_discoverer_stream_info_get_tags(stream);
    if (const gchar* title = nullptr;
        tags != nullptr && gst_tag_list_peek_string_index(tags, GST_TAG_TITLE, 0, &title)) {
      text.append(", \"").append(title).append("\"");
    }
  }
  gst_discoverer_stream_info_list_free(tracks);
  return text;
}

void link_to(GstPad* pad, GstElement* element) {
  gst_pad_link(pad, gst::ObjectPtr<GstPad>(gst_element_get_static_pad(element, "sink")).get());
}

/// Calls `handler` with the signal's arguments and `self`.
template <class Result, class... Arguments>
void connect(GstElement* element, const char* signal, Result (*handler)(GstElement*, Arguments...),
             Decoder* self) {
  g_signal_connect(element, signal, G_CALLBACK(handler), self);
}

}  // namespace

// The first decodebin only takes the file apart, so a video or another track costs next to nothing.
Decoder::Decoder(const Selection& selection)
    : selection_(selection),
      pipeline_(
          "filesrc name=file blocksize=65536 ! decodebin name=split  decodebin name=decode  "
          "capssetter name=label ! audioconvert dithering=none ! audioresample ! capsfilter "
          "name=format ! "
          "appsink name=sink sync=false max-buffers=32",
          selection.path) {
  GstElement* split = pipeline_.element("split");
  GstElement* decode = pipeline_.element("decode");
  g_object_set(pipeline_.element("file"), "location", selection.path.c_str(), nullptr);
  connect(
      split, "autoplug-continue",
      +[](GstElement*, GstPad*, GstCaps* caps, Decoder*) -> gboolean { return has_demuxer(caps); },
      this);
  if (outgrew_its_header(selection.path)) {
    connect(
        split, "element-added",
        +[](GstElement*, GstElement* added, Decoder*) {
          if (g_object_class_find_property(G_OBJECT_GET_CLASS(added), "ignore-length") != nullptr) {
            g_object_set(added, "ignore-length", TRUE, nullptr);
          }
        },
        this);
  }
  connect(
      split, "no-more-pads", +[](GstElement*, Decoder* self) { self->check_tracks(); }, this);
  connect(
      split, "pad-added", +[](GstElement*, GstPad* pad, Decoder* self) { self->take_stream(pad); },
      this);
  connect(
      decode, "element-added",
      +[](GstElement*, GstElement* added, Decoder* self) { self->take_element(added); }, this);
  connect(
      decode, "unknown-type",
      +[](GstElement*, GstPad*, GstCaps* caps, Decoder* self) { self->fail(advice_on(caps)); },
      this);
  connect(
      decode, "pad-added",
      +[](GstElement*, GstPad* pad, Decoder* self) { self->take_decoded(pad); }, this);
  pipeline_.play();
}

double Decoder::stated_length_s() const {
  if (!is_coded() && outgrew_its_header(selection_.path)) {
    return std::filesystem::file_size(selection_.path) / bytes_per_s_;
  }
  gint64 length = 0;
  if (timed_) {
    gst_element_query_duration(pipeline_.element("sink"), GST_FORMAT_TIME, &length);
  }
  return gst::to_seconds(std::max<gint64>(length, 0));
}

bool Decoder::is_flac() const {
  return is_coded() && gst_structure_has_name(gst_caps_get_structure(caps_of(coded_pad_).get(), 0),
                                              "audio/x-flac");
}

void Decoder::take_stream(GstPad* pad) {
  const gst::CapsPtr caps = caps_of(pad);
  if (gst_caps_get_size(caps.get()) == 0) {
    return;
  }
  const std::string_view type = gst_structure_get_name(gst_caps_get_structure(caps.get(), 0));
  if (!type.starts_with("audio/")) {
    advice_ = package_for(type) ? advice_on(caps.get()) : advice_;
    return;
  }
  if (all_tracks_seen_) {
    fail(
        "it is chained: one stream ends and another begins, as in Ogg files that were joined. "
        "Convert it to FLAC or WAV first");
    return;
  }
  if (++tracks_ == std::max(selection_.track, 1)) {
    // Their times come from the byte rate in a WAV file's header, which many programs get wrong.
    timed_ = type != "audio/x-adpcm";
    link_to(pad, pipeline_.element("decode"));
  }
}

void Decoder::check_tracks() {
  all_tracks_seen_ = true;
  if (tracks_ == 0) {
    fail(advice_.empty() ? "it holds no audio" : advice_);
  } else if (selection_.track == 0 ? tracks_ > 1 : selection_.track > tracks_) {
    std::string text = selection_.track == 0
                           ? "it has several audio tracks"
                           : "it has no audio track " + std::to_string(selection_.track);
    fail(text + ". Choose one with " + selection_.option +
         "-track N:" + list_tracks(selection_.path));
  }
}

void Decoder::take_element(GstElement* element) {
  if (GST_IS_AUDIO_DECODER(element)) {
    coded_pad_ = GST_AUDIO_DECODER_SINK_PAD(element);
    prepare_decoder(GST_AUDIO_DECODER(element));
  }
}

// The format is fixed here, so that it holds even if the stream's own changes.
void Decoder::take_decoded(GstPad* pad) {
  GstAudioInfo info;
  if (const gst::CapsPtr caps(gst_caps_make_writable(caps_of(pad).release()));
      !gst_audio_info_from_caps(&info, caps.get())) {
    // wavparse knows no positions for some numbers of channels, and fails to say that there are
    // none.
    gst_caps_set_simple(caps.get(), "channel-mask", GST_TYPE_BITMASK, guint64{0}, nullptr);
    g_object_set(pipeline_.element("label"), "caps", caps.get(), nullptr);
    if (!gst_audio_info_from_caps(&info, caps.get())) {
      fail("it does not decode to audio");
      return;
    }
  }
  recorded_rate_hz_ = info.rate;
  bytes_per_s_ = static_cast<double>(info.rate) * info.bpf;
  const gst::CapsPtr format(
      gst_caps_new_simple("audio/x-raw", "format", G_TYPE_STRING, GST_AUDIO_INFO_NAME(&info),
                          "layout", G_TYPE_STRING, "interleaved", "rate", G_TYPE_INT,
                          std::clamp(info.rate, kMinSampleRateHz, kMaxSampleRateHz), nullptr));
  if (!gst_caps_can_intersect(format.get(), gst::supported_caps().get())) {
    gst_caps_set_simple(format.get(), "format", G_TYPE_STRING, GST_AUDIO_NE(F32), nullptr);
  }
  // An AAC decoder may give one channel twice, in case that parametric stereo turns up.
  const bool mono = is_coded() && field_of(caps_of(coded_pad_).get(), "channels") == 1;
  gst_caps_set_simple(format.get(), "channels", G_TYPE_INT, mono ? 1 : info.channels, nullptr);
  g_object_set(pipeline_.element("format"), "caps", format.get(), nullptr);
  link_to(pad, pipeline_.element("label"));
}

void Decoder::fail(const std::string& text) const {
  GST_ELEMENT_ERROR(pipeline_.element("file"), STREAM, FAILED, ("%s", text.c_str()), (nullptr));
}

}  // namespace mpfkf::cancel
