#include "properties.h"

#include <limits>
#include <string>

#include "dsp/overloaded.h"

namespace mpfkf::gst {
namespace {

/// The property's name in capitalised words, with `separator` between them.
std::string capitalised(std::string_view name, std::string_view separator) {
  std::string words;
  for (std::size_t n = 0; n < name.size(); ++n) {
    if (name[n] == '-') {
      words += separator;
    } else {
      words += n == 0 || name[n - 1] == '-' ? g_ascii_toupper(name[n]) : name[n];
    }
  }
  return words;
}

GType register_enum(const Setting& setting, Setting::Choice choice) {
  // The type keeps these for good.
  auto* values = g_new0(GEnumValue, choice.options.size() + 1);
  for (std::size_t index = 0; index < choice.options.size(); ++index) {
    const Setting::Option& option = choice.options[index];
    values[index] = {static_cast<gint>(index), option.help, option.name};
  }
  const GType type =  // NOLINT(clang-analyzer-unix.Malloc)
      g_enum_register_static(("GstMpfkfAec" + capitalised(setting.name, "")).c_str(), values);
  gst_type_mark_as_plugin_api(type, GstPluginAPIFlags{});
  return type;
}

GParamSpec* spec_of(const Setting& setting) {
  const char* name = setting.name;
  const std::string title = capitalised(name, " ");
  std::string help = setting.help;
  std::erase(help, '`');
  const auto flags = static_cast<GParamFlags>(
      G_PARAM_READWRITE |
      (setting.use == Setting::Use::kFixed ? GST_PARAM_MUTABLE_READY : GST_PARAM_MUTABLE_PLAYING) |
      (setting.use == Setting::Use::kSmooth ? GST_PARAM_CONTROLLABLE : 0));
  const auto make = [&](auto* constructor, auto... values) {
    return constructor(name, title.c_str(), help.c_str(), values..., flags);
  };
  const Setting::Value initial = setting.field.get({});
  const auto ranged = [&]<typename Whole>(auto* constructor, Setting::Range<Whole> range) {
    return make(constructor, range.lowest, range.highest,
                static_cast<Whole>(std::get<std::int64_t>(initial)));
  };
  return std::visit(
      Overloaded{
          [&](Setting::Flag) { return make(g_param_spec_boolean, std::get<bool>(initial)); },
          [&](Setting::Range<int> range) { return ranged(g_param_spec_int, range); },
          [&](Setting::Range<unsigned> range) { return ranged(g_param_spec_uint, range); },
          [&](Setting::Range<std::int64_t> range) { return ranged(g_param_spec_int64, range); },
          [&](Setting::Range<std::uint64_t> range) { return ranged(g_param_spec_uint64, range); },
          [&](Setting::Fraction) {
            return make(g_param_spec_double, std::numeric_limits<double>::min(), 1.0,
                        std::get<double>(initial));
          },
          [&](Setting::Choice choice) {
            return make(g_param_spec_enum, register_enum(setting, choice),
                        static_cast<gint>(std::get<std::int64_t>(initial)));
          },
          [&](Setting::Path) { return make(g_param_spec_string, nullptr); }},
      setting.kind);
}

}  // namespace

void install_properties(GObjectClass* element_class) {
  guint id = 0;
  for (const Setting& setting : all_settings()) {
    g_object_class_install_property(element_class, ++id, spec_of(setting));
  }
  g_object_class_install_property(
      element_class, ++id,
      g_param_spec_boxed(
          "stats", "Statistics", "Echo removed, delay, drift, and the reasons why echo may remain",
          GST_TYPE_STRUCTURE, static_cast<GParamFlags>(G_PARAM_READABLE | G_PARAM_STATIC_STRINGS)));
}

const Setting* setting_of(guint property_id) {
  return property_id <= all_settings().size() ? &all_settings()[property_id - 1] : nullptr;
}

Setting::Value from_gvalue(const Setting& setting, const GValue* value) {
  using Value = Setting::Value;
  return std::visit(
      Overloaded{[=](Setting::Flag) -> Value { return g_value_get_boolean(value) != FALSE; },
                 [=](Setting::Fraction) -> Value { return g_value_get_double(value); },
                 [=](Setting::Path) -> Value {
                   const gchar* text = g_value_get_string(value);
                   return std::string(text != nullptr ? text : "");
                 },
                 [=](auto /*range_or_choice*/) -> Value {
                   GValue whole = G_VALUE_INIT;
                   g_value_transform(value, g_value_init(&whole, G_TYPE_INT64));
                   return std::int64_t{g_value_get_int64(&whole)};
                 }},
      setting.kind);
}

void to_gvalue(const Setting::Value& from, GValue* value) {
  std::visit(Overloaded{[=](bool flag) { g_value_set_boolean(value, flag); },
                        [=](double number) { g_value_set_double(value, number); },
                        [=](const std::string& text) {
                          g_value_set_string(value, text.empty() ? nullptr : text.c_str());
                        },
                        [=](std::int64_t number) {
                          GValue whole = G_VALUE_INIT;
                          g_value_set_int64(g_value_init(&whole, G_TYPE_INT64), number);
                          g_value_transform(&whole, value);
                        }},
             from);
}

}  // namespace mpfkf::gst
