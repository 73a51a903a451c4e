#include "cancel/io/encoder.h"

#include <array>
#include <filesystem>
#include <stdexcept>

#include "cancel/io/flac_order.h"
#include "settings.h"

namespace mpfkf::cancel {

struct FileType {
  const char* ending;
  const char* name;
  const char* elements;  ///< As in a launch line.
  const char* remark = nullptr;
  /// Its surround layouts take the treble from one channel, so several are better left unnamed.
  bool unpositioned = false;
};

namespace {

constexpr auto kFileTypes = std::to_array<FileType>({
    {".wav", "WAV", "wavenc name=encode"},
    {".flac", "FLAC", "flacenc name=encode"},
    {".ogg", "Vorbis", "vorbisenc name=encode quality=0.6 ! oggmux"},
    {".opus", "Opus", "opusenc name=encode bitrate-type=vbr ! oggmux", nullptr, true},
    {".mp3", "MP3", "lamemp3enc name=encode target=quality quality=2 ! xingmux",
     " is a little longer than the microphone, since MP3 adds silence at both ends."},
});
constexpr const FileType& kWav = kFileTypes[0];

/// Its sizes have 32 bits, and include a header.
constexpr double kLargestWavBytes = UINT32_MAX - 1024.0;
/// Opus is transparent from about this. Its encoder's default is for all channels together.
constexpr int kOpusChannelBitrate = 64000;

/// What the encoder takes with so many channels. It may be empty.
gst::CapsPtr caps_for(GstElement* encoder, int channels) {
  const gst::CapsPtr wanted(
      gst_caps_new_simple("audio/x-raw", "channels", G_TYPE_INT, channels, nullptr));
  const gst::ObjectPtr<GstPad> pad(gst_element_get_static_pad(encoder, "sink"));
  return gst::CapsPtr(gst_pad_query_caps(pad.get(), wanted.get()));
}

/// The lowest rate that loses nothing, or else the highest.
int nearest_rate_hz(const GstCaps* caps, int rate_hz) {
  const gst::CapsPtr enough(
      gst_caps_new_simple("audio/x-raw", "rate", GST_TYPE_INT_RANGE, rate_hz, G_MAXINT, nullptr));
  const bool possible = gst_caps_can_intersect(caps, enough.get());
  const gst::CapsPtr choices(possible ? gst_caps_intersect(const_cast<GstCaps*>(caps), enough.get())
                                      : gst_caps_copy(caps));
  int best_hz = 0;
  for (guint index = 0; index < gst_caps_get_size(choices.get()); ++index) {
    const gst::StructurePtr choice(
        gst_structure_copy(gst_caps_get_structure(choices.get(), index)));
    int own_hz = 0;
    gst_structure_fixate_field_nearest_int(choice.get(), "rate", rate_hz);
    gst_structure_get_int(choice.get(), "rate", &own_hz);
    if (best_hz == 0 || std::abs(own_hz - rate_hz) < std::abs(best_hz - rate_hz)) {
      best_hz = own_hz;
    }
  }
  return best_hz;
}

/// The channels only get the positions that the encoder asks for. None is mixed or moved.
GstAudioInfo labelled(const Source::Description& microphone, const FileType& type,
                      const GstCaps* caps) {
  GstAudioInfo info = microphone.format.info();
  if (info.channels == 1 || (info.channels > 2 && type.unpositioned)) {
    return info;
  }
  guint64 mask = microphone.channel_mask;
  gst_structure_get(gst_caps_get_structure(caps, 0), "channel-mask", GST_TYPE_BITMASK, &mask,
                    nullptr);
  mask = mask != 0 ? mask : gst_audio_channel_get_fallback_mask(info.channels);
  gst_audio_channel_positions_from_mask(info.channels, mask, info.position);
  info.flags = GST_AUDIO_FLAG_NONE;
  return info;
}

std::string hertz(int rate_hz) {
  return std::to_string(rate_hz) + " Hz";
}

}  // namespace

const FileType& file_type_of(const std::string& path) {
  const std::string ending = std::filesystem::path(path).extension().string();
  for (const FileType& type : kFileTypes) {
    if (ending.empty() || g_ascii_strcasecmp(ending.c_str(), type.ending) == 0) {
      return type;
    }
  }
  throw std::invalid_argument("cannot write " + path +
                              ": the output's name must end in .wav, .flac, .ogg, .opus or .mp3");
}

Encoder::Encoder(const FileType& type, const std::string& location, const std::string& name,
                 const Source::Description& microphone)
    : type_(type),
      name_(name),
      pipeline_(std::string("audioconvert name=first dithering=none ! audioresample ! "
                            "capsfilter name=rate ! "
                            "audioconvert dithering=none ! ") +
                    type.elements + " ! filesink name=file async=false",
                "cannot write " + name),
      feed_(pipeline_.element("first"), "sink"),
      format_(microphone.format) {
  GstElement* encoder = pipeline_.element("encode");
  const auto channels = static_cast<int>(microphone.format.channels);
  const gst::CapsPtr caps = caps_for(encoder, channels);
  if (gst_caps_is_empty(caps.get())) {
    throw std::invalid_argument("cannot write " + name + ": " + type.name + " does not hold " +
                                std::to_string(channels) +
                                " channels. Write .flac, or choose fewer with --mic-channels LIST");
  }
  const int rate_hz = nearest_rate_hz(caps.get(), microphone.recorded_rate_hz);
  if (rate_hz != microphone.recorded_rate_hz) {
    remarks_.push_back(name + " has a rate of " + hertz(rate_hz) + ", since " + type.name +
                       " does not have the microphone's " + hertz(microphone.recorded_rate_hz) +
                       ".");
  } else if (rate_hz > microphone.format.rate_hz) {
    remarks_.push_back(name + " holds no sound above " + hertz(kMaxSampleRateHz / 2) +
                       ", since echo is cancelled at " + hertz(kMaxSampleRateHz) + " at most.");
  }
  if (type.remark != nullptr) {
    remarks_.push_back(name + type.remark);
  }
  bytes_per_s_ = static_cast<double>(rate_hz) * microphone.format.bpf();

  if (g_str_equal(type.name, "Opus")) {
    g_object_set(encoder, "bitrate", kOpusChannelBitrate * channels, nullptr);
  } else if (g_str_equal(type.name, "FLAC")) {
    order_ = flac_order(format_.channels);
  }
  const gst::CapsPtr rate(gst_caps_new_simple("audio/x-raw", "rate", G_TYPE_INT, rate_hz, nullptr));
  g_object_set(pipeline_.element("rate"), "caps", rate.get(), nullptr);
  g_object_set(pipeline_.element("file"), "location", location.c_str(), nullptr);
  pipeline_.play();
  feed_.begin(labelled(microphone, type, caps.get()), 0);
}

void Encoder::require_room_for(double length_s) const {
  if (&type_ == &kWav && length_s * bytes_per_s_ > kLargestWavBytes) {
    throw std::invalid_argument("cannot write " + name_ +
                                ": it would pass the 4 GiB that a WAV file holds. Write .flac");
  }
}

void Encoder::write(std::span<const std::byte> audio) {
  const bool taken =
      order_.empty() ? feed_.push(audio) : feed_.push(pick_channels(audio, format_, order_));
  pipeline_.poll();
  if (!taken) {
    throw std::runtime_error("cannot write " + name_ + ": the encoder does not take its format");
  }
}

// The elements run in this thread, so the file is whole when the event returns.
void Encoder::finish() {
  feed_.send(gst_event_new_eos());
  pipeline_.poll();
}

}  // namespace mpfkf::cancel
