#include "cancel/options.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "cancel/command_line.h"
#include "settings.h"

namespace mpfkf::cancel {
namespace {

constexpr const char* kSummary =
    "Removes the echo of FAR, which a loudspeaker played, from the recording MIC.\n"
    "Both may be in any format that GStreamer decodes, may start any time apart, and may be\n"
    "tracks or channels of one file. OUT is a .wav, .flac, .ogg, .opus or .mp3 file.\n"
    "'gst-inspect-1.0 mpfkfaec' lists the properties, such as noise-suppression=true.";

/// More than any file has of tracks or of channels.
constexpr guint64 kLargestNumber = 65535;

/// Returns 0 for what is no number from 1 on.
guint64 number_in(const std::string& text) {
  guint64 number = 0;
  g_ascii_string_to_unsigned(g_strstrip(gst::StringPtr(g_strdup(text.c_str())).get()), 10, 1,
                             kLargestNumber, &number, nullptr);
  return number;
}

std::vector<std::size_t> parse_channels(const std::string& option, const std::string& list) {
  const auto refuse = [&](const std::string& reason) {
    throw std::invalid_argument(option + " cannot be '" + list + "': " + reason);
  };
  std::vector<std::size_t> channels;
  for (std::size_t begin = 0; begin <= list.size();) {
    const std::string item = list.substr(begin, list.find(',', begin) - begin);
    begin += item.size() + 1;
    const std::size_t dash = item.find('-');
    const guint64 first = number_in(item.substr(0, dash));
    const guint64 last = dash == std::string::npos ? first : number_in(item.substr(dash + 1));
    if (first == 0 || last < first) {
      refuse("it takes channels that count from 1, such as 2 or 1,3 or 1-4");
    }
    for (std::size_t channel = first - 1; channel < last; ++channel) {
      if (std::ranges::count(channels, channel) > 0 || channels.size() == kMaxChannels) {
        refuse("it takes up to " + std::to_string(kMaxChannels) + " channels, and each only once");
      }
      channels.push_back(channel);
    }
  }
  return channels;
}

/// The options for one of the two inputs, as they were typed.
struct Choice {
  explicit Choice(const char* name) : option(name) {}
  ~Choice() {
    g_free(track);
    g_free(channels);
  }
  Choice(const Choice&) = delete;
  Choice& operator=(const Choice&) = delete;

  bool given() const { return track != nullptr || channels != nullptr; }

  Selection of(const char* path) const {
    Selection selection{path, option};
    if (track != nullptr) {
      selection.track = static_cast<int>(number_in(track));
      if (selection.track == 0) {
        throw std::invalid_argument(option + "-track cannot be '" + track +
                                    "': tracks count from 1");
      }
    }
    if (channels != nullptr) {
      selection.channels = parse_channels(option + "-channels", channels);
    }
    return selection;
  }

  std::string option;
  gchar* track = nullptr;
  gchar* channels = nullptr;
};

/// A name such as take=2.wav is a file's, and dump-location=call.wav is not.
bool looks_like_a_setting(const std::string& argument) {
  const std::size_t equals = argument.find('=');
  if (equals == std::string::npos || argument.find('/') < equals) {
    return false;
  }
  const gst::ObjectPtr<GstElement> aec(
      GST_ELEMENT(gst_object_ref_sink(gst_element_factory_make("mpfkfaec", nullptr))));
  return argument.find('.', equals) == std::string::npos ||
         g_object_class_find_property(G_OBJECT_GET_CLASS(aec.get()),
                                      argument.substr(0, equals).c_str()) != nullptr;
}

}  // namespace

Options parse(int argc, char** argv) {
  g_autofree gchar* preset = nullptr;
  gboolean replay = FALSE;
  gboolean no_far = FALSE;
  Choice far("--far");
  Choice mic("--mic");
  const auto entries = std::to_array<GOptionEntry>({
      {"preset", 0, 0, G_OPTION_ARG_STRING, &preset, "A preset, such as voice-call", "NAME"},
      {"far-track", 0, 0, G_OPTION_ARG_STRING, &far.track, "FAR's audio track, from 1", "N"},
      {"mic-track", 0, 0, G_OPTION_ARG_STRING, &mic.track, "MIC's audio track, from 1", "N"},
      {"far-channels", 0, 0, G_OPTION_ARG_STRING, &far.channels,
       "FAR's channels, such as 2 or 1,3 or 1-4", "LIST"},
      {"mic-channels", 0, 0, G_OPTION_ARG_STRING, &mic.channels, "MIC's channels", "LIST"},
      {"no-far", 0, 0, G_OPTION_ARG_NONE, &no_far,
       "Take MIC alone, for noise suppression, gain control or the high-pass filter", nullptr},
      {"replay", 0, 0, G_OPTION_ARG_NONE, &replay,
       "Take one file that dump-location wrote, in place of FAR and MIC", nullptr},
      {},
  });
  const std::span<char*> arguments =
      parse_options(argc, argv, "FAR MIC OUT [PROPERTY=VALUE...]", kSummary, entries.data());
  if (replay != FALSE && (no_far != FALSE || far.given() || mic.given())) {
    throw std::invalid_argument("--replay takes the whole dump, so no option can choose from it");
  }
  if (no_far != FALSE && far.given()) {
    throw std::invalid_argument("--no-far leaves no far end to choose a track or channels from");
  }
  const std::size_t inputs = replay != FALSE || no_far != FALSE ? 1 : 2;
  const std::string usage = replay != FALSE   ? "--replay takes two files, DUMP OUT"
                            : no_far != FALSE ? "--no-far takes two files, MIC OUT"
                                              : "it takes three files, FAR MIC OUT";
  if (arguments.size() <= inputs) {
    throw std::invalid_argument(usage + ". See --help");
  }
  if (looks_like_a_setting(arguments[inputs])) {
    throw std::invalid_argument("'" + std::string(arguments[inputs]) +
                                "' looks like a setting, so a file is missing: " + usage);
  }
  return {.far = no_far != FALSE ? std::nullopt : std::optional(far.of(arguments[0])),
          .microphone = mic.of(arguments[inputs - 1]),
          .out = arguments[inputs],
          .replay = replay != FALSE,
          .preset = gst::StringPtr(g_strdup(preset)),
          .settings = arguments.subspan(inputs + 1)};
}

}  // namespace mpfkf::cancel
