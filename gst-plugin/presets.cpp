#include "presets.h"

#include "interface/preset_table.h"
#include "interface/words.h"
#include "properties.h"

namespace mpfkf::gst {
namespace {

/// GStreamer's implementation, which reads and writes preset files.
GstPresetInterface files;

/// A preset that someone loads later must not start to record their calls.
gchar** get_property_names(GstPreset* element) {
  gchar** names = files.get_property_names(element);
  gchar** kept = names;
  for (gchar** name = names; *name != nullptr; ++name) {
    if (g_str_equal(*name, "dump-location")) {
      g_free(*name);
    } else {
      *kept++ = *name;
    }
  }
  *kept = nullptr;
  return names;
}

gchar** get_preset_names(GstPreset* element) {
  GStrvBuilder* names = g_strv_builder_new();
  for (const Preset& preset : kPresets) {
    g_strv_builder_add(names, preset.name);
  }
  gchar** saved = files.get_preset_names(element);
  for (gchar** name = saved; name != nullptr && *name != nullptr; ++name) {
    if (find_preset(*name) == nullptr) {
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
  const Preset* preset = find_preset(name);
  for (const auto& [setting, value] : read_words(preset != nullptr ? preset->words : "")) {
    g_auto(GValue) held = G_VALUE_INIT;
    const GParamSpec* spec =
        g_object_class_find_property(G_OBJECT_GET_CLASS(element), setting->name);
    to_gvalue(value, g_value_init(&held, spec->value_type));
    g_object_set_property(G_OBJECT(element), setting->name, &held);
  }
  return files.load_preset(element, name) || preset != nullptr;
}

gboolean get_meta(GstPreset* element, const gchar* name, const gchar* tag, gchar** value) {
  const bool found = files.get_meta(element, name, tag, value);
  const Preset* preset = find_preset(name);
  if (preset != nullptr && *value == nullptr && g_str_equal(tag, "comment")) {
    *value = g_strdup(preset->purpose);
  }
  return found || preset != nullptr;
}

}  // namespace

void init_preset_interface(gpointer interface, gpointer /*data*/) {
  auto* methods = static_cast<GstPresetInterface*>(interface);
  files = *methods;
  methods->get_preset_names = get_preset_names;
  methods->get_property_names = get_property_names;
  methods->load_preset = load_preset;
  methods->get_meta = get_meta;
}

}  // namespace mpfkf::gst
