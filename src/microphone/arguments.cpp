#include "microphone/arguments.h"

#include <glib.h>

#include <array>
#include <clocale>
#include <set>
#include <span>
#include <stdexcept>
#include <vector>

#include "interface/preset_table.h"
#include "interface/words.h"

namespace mpfkf::microphone {
namespace {

/// The source is mono anyway. These come after a preset, which was not saved with that in mind.
constexpr const char* kOwnDefaults = " beamforming=true ";

/// Where GStreamer keeps the presets that were saved for the element, the user's own first.
std::vector<std::string> preset_folders() {
  std::vector<std::string> folders{std::string(g_get_user_data_dir()) + "/gstreamer-1.0/presets"};
  if (const char* path = g_getenv("GST_PRESET_PATH")) {
    g_auto(GStrv) listed = g_strsplit(path, G_SEARCHPATH_SEPARATOR_S, -1);
    folders.insert(folders.end(), listed, listed + g_strv_length(listed));
  }
  for (const gchar* const* shared = g_get_system_data_dirs(); *shared != nullptr; ++shared) {
    folders.push_back(std::string(*shared) + "/gstreamer-1.0/presets");
  }
  return folders;
}

/// Checks the value. A setting that only a pipeline has gives no word.
std::string checked_word(const Setting& setting, const std::string& text) {
  read_value(setting, text);
  return setting.use == Setting::Use::kPipeline ? "" : word_for(setting.name, text);
}

/// Its other keys are tags, and what every element has.
std::string saved_words(GKeyFile* file, const char* preset) {
  std::string words;
  for (const Setting& setting : all_settings()) {
    g_autofree gchar* text = g_key_file_get_value(file, preset, setting.name, nullptr);
    if (text != nullptr && !std::holds_alternative<Setting::Path>(setting.kind)) {
      words += checked_word(setting, text);
    }
  }
  return words;
}

/// As in the element, what the user has saved under a built-in name goes on top.
std::string preset_words(const char* name) {
  const Preset* built_in = find_preset(name);
  const std::string words = built_in != nullptr ? word_for("preset", name) : "";
  std::set<std::string> names;
  for (const std::string& folder : preset_folders()) {
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_key_file_load_from_file(file, (folder + "/GstMpfkfAec.prs").c_str(), G_KEY_FILE_NONE,
                              nullptr);
    g_key_file_remove_group(file, "_presets_", nullptr);
    if (g_key_file_has_group(file, name)) {
      return words + saved_words(file, name);
    }
    g_auto(GStrv) groups = g_key_file_get_groups(file, nullptr);
    names.insert(groups, groups + g_strv_length(groups));
  }
  if (built_in != nullptr) {
    return word_for("preset", name);
  }
  for (const Preset& preset : kPresets) {
    names.insert(preset.name);
  }
  std::string list;
  for (const std::string& each : names) {
    (list += list.empty() ? "" : ", ") += each;
  }
  throw std::invalid_argument(std::string("there is no preset '") + name + "'. There are " + list);
}

std::string setting_word(const std::string& argument) {
  const std::size_t equals = argument.find('=');
  const Setting* setting = find_setting(argument.substr(0, equals));
  if (equals == std::string::npos || setting == nullptr) {
    throw std::invalid_argument("'" + argument + "' sets no property. --help lists them");
  }
  return checked_word(*setting, argument.substr(equals + 1));
}

std::string list_of_settings() {
  std::string list = "Properties, with their defaults:\n";
  const Settings defaults = with_words({}, kOwnDefaults);
  for (const Setting& setting : all_settings()) {
    if (setting.use != Setting::Use::kPipeline) {
      list += "  " + std::string(setting.name) + "=" +
              text_of(setting, setting.field.get(defaults)) + " (" + allowed_values(setting) +
              ")\n";
    }
  }
  return list;
}

}  // namespace

Arguments read_arguments(int argc, char** argv) {
  g_autofree gchar* source = nullptr;
  g_autofree gchar* sink = nullptr;
  g_autofree gchar* preset = nullptr;
  gboolean version = FALSE;
  const std::array<GOptionEntry, 5> entries{{
      {"source", 0, 0, G_OPTION_ARG_STRING, &source, "The microphone, in place of the default",
       "NAME"},
      {"sink", 0, 0, G_OPTION_ARG_STRING, &sink, "The loudspeaker, in place of the default",
       "NAME"},
      {"preset", 0, 0, G_OPTION_ARG_STRING, &preset, "A preset, such as voice-call", "NAME"},
      {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", nullptr},
      {},
  }};
  std::setlocale(LC_CTYPE, "");
  g_autoptr(GOptionContext) options = g_option_context_new("[PROPERTY=VALUE...]");
  g_option_context_set_summary(
      options,
      "Makes the source mpfkf_microphone: the microphone without the loudspeaker's echo.\n"
      "'pactl list short sources' and 'pactl list short sinks' name the devices.");
  g_option_context_set_description(options, list_of_settings().c_str());
  g_option_context_add_main_entries(options, entries.data(), nullptr);
  g_autoptr(GError) error = nullptr;
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    throw std::invalid_argument(error->message);
  }
  Arguments arguments{source != nullptr ? source : "", sink != nullptr ? sink : "",
                      preset != nullptr ? preset_words(preset) : "", version != FALSE};
  arguments.settings += kOwnDefaults;
  for (const std::string argument : std::span(argv, argc).subspan(1)) {
    arguments.settings += argument == "--" ? "" : setting_word(argument);
  }
  return arguments;
}

}  // namespace mpfkf::microphone
