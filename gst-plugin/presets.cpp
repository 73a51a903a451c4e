#include "presets.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "properties.h"

namespace mpfkf::gst {
namespace {

/// Every preset sets the filter's length and the suppression, so that none inherits those from the
/// one before it. None turns off what the application has turned on beside them.
struct Preset {
  const char* name;
  const char* comment;
  guint partition_count;
  Suppression suppression;
  bool whole_chain = false;
};

constexpr std::array kPresets{
    Preset{"conference-room", "A reverberant room: a filter of three times the default length", 96,
           Suppression::kModerate},
    Preset{"laptop-call", "A small loudspeaker that distorts, next to the microphone", 32,
           Suppression::kHigh},
    Preset{"low-cpu", "A small board or many calls: a short filter", 12, Suppression::kModerate},
    Preset{"voice-assistant", "Speech recognition while the device talks: keep the most voice", 48,
           Suppression::kLow},
    Preset{"voice-call", "A call: noise suppression, gain control and the high-pass filter too", 32,
           Suppression::kModerate, true},
};

/// GStreamer's implementation, which reads and writes preset files.
GstPresetInterface files;

const Preset* find(const char* name) {
  const auto* found = std::find_if(kPresets.begin(), kPresets.end(), [name](const Preset& preset) {
    return std::strcmp(preset.name, name) == 0;
  });
  return found != kPresets.end() ? found : nullptr;
}

gchar** get_preset_names(GstPreset* element) {
  GStrvBuilder* names = g_strv_builder_new();
  for (const Preset& preset : kPresets) {
    g_strv_builder_add(names, preset.name);
  }
  gchar** saved = files.get_preset_names(element);
  for (gchar** name = saved; name != nullptr && *name != nullptr; ++name) {
    if (find(*name) == nullptr) {
      g_strv_builder_add(names, *name);
    }
  }
  g_strfreev(saved);
  gchar** result = g_strv_builder_end(names);
  g_strv_builder_unref(names);
  return result;
}

/// What the user has saved under a built-in name, which may be no more than a tag, goes on top.
gboolean load_preset(GstPreset* element, const gchar* name) {
  const Preset* preset = find(name);
  if (preset != nullptr) {
    g_object_set(element, "partition-count", preset->partition_count, "suppression",
                 static_cast<gint>(preset->suppression), nullptr);
  }
  if (preset != nullptr && preset->whole_chain) {
    g_object_set(element, "noise-suppression", TRUE, "gain-control", TRUE, "high-pass-filter", TRUE,
                 nullptr);
  }
  return files.load_preset(element, name) || preset != nullptr;
}

gboolean get_meta(GstPreset* element, const gchar* name, const gchar* tag, gchar** value) {
  const bool found = files.get_meta(element, name, tag, value);
  const Preset* preset = find(name);
  if (preset != nullptr && *value == nullptr && g_str_equal(tag, "comment")) {
    *value = g_strdup(preset->comment);
  }
  return found || preset != nullptr;
}

}  // namespace

void init_preset_interface(gpointer interface, gpointer /*data*/) {
  auto* methods = static_cast<GstPresetInterface*>(interface);
  files = *methods;
  methods->get_preset_names = get_preset_names;
  methods->load_preset = load_preset;
  methods->get_meta = get_meta;
}

}  // namespace mpfkf::gst
