#include "cancel/command_line.h"

#include <array>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "build_config.h"
#include "handles.h"

extern "C" {
GST_PLUGIN_STATIC_DECLARE(mpfkf);
}

namespace mpfkf::cancel {
namespace {

/// A time such as 120ms or -1.5s in nanoseconds, as text. Nothing for what has no such unit.
std::optional<std::string> in_nanoseconds(const std::string& text) {
  gchar* unit = nullptr;
  const double number = g_ascii_strtod(text.c_str(), &unit);
  for (const auto& [name, scale] : {std::pair<const char*, double>{"ns", GST_NSECOND},
                                    {"us", GST_USECOND},
                                    {"µs", GST_USECOND},
                                    {"ms", GST_MSECOND},
                                    {"s", GST_SECOND},
                                    {"min", 60 * GST_SECOND}}) {
    if (unit != text.c_str() && g_str_equal(*unit == ' ' ? unit + 1 : unit, name) &&
        std::abs(number * scale) < static_cast<double>(G_MAXINT64)) {
      return std::to_string(std::llround(number * scale));
    }
  }
  return std::nullopt;
}

void set(GstElement* aec, const std::string& name_and_value) {
  const std::size_t equals = name_and_value.find('=');
  const std::string name = name_and_value.substr(0, equals);
  GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(aec), name.c_str());
  if (equals == std::string::npos || spec == nullptr || spec->owner_type != G_OBJECT_TYPE(aec) ||
      (spec->flags & G_PARAM_WRITABLE) == 0) {
    throw std::invalid_argument("'" + name_and_value +
                                "' sets no property. gst-inspect-1.0 mpfkfaec lists them");
  }
  const std::string text = name_and_value.substr(equals + 1);
  const bool is_time = spec->value_type == G_TYPE_INT64 || spec->value_type == G_TYPE_UINT64;
  const std::string plain = is_time ? in_nanoseconds(text).value_or(text) : text;
  g_auto(GValue) value = G_VALUE_INIT;
  if (!gst_value_deserialize(g_value_init(&value, spec->value_type), plain.c_str()) ||
      g_param_value_validate(spec, &value)) {
    throw std::invalid_argument(
        name + " cannot be '" + text + "'. gst-inspect-1.0 mpfkfaec lists its values" +
        (is_time ? ", in ns. A time may also end in us, ms, s or min" : ""));
  }
  g_object_set_property(G_OBJECT(aec), name.c_str(), &value);
}

}  // namespace

std::span<char*> parse_options(int argc, char** argv, const char* usage, const char* summary,
                               const GOptionEntry* entries) {
  std::setlocale(LC_CTYPE, "");
  g_autoptr(GOptionContext) options = g_option_context_new(usage);
  g_option_context_set_summary(options, summary);
  g_option_context_add_main_entries(options, entries, nullptr);
  gboolean version = FALSE;
  const std::array<GOptionEntry, 2> own{
      {{"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", nullptr}, {}}};
  g_option_context_add_main_entries(options, own.data(), nullptr);
  g_option_context_add_group(options, gst_init_get_option_group());
  g_autoptr(GError) error = nullptr;
  if (!g_option_context_parse(options, &argc, &argv, &error)) {
    throw std::invalid_argument(error->message);
  }
  if (version != FALSE) {
    g_print("%s %s\n", g_get_prgname(), MPFKF_VERSION);
    std::exit(EXIT_SUCCESS);  // NOLINT(concurrency-mt-unsafe): as --help does
  }
  GST_PLUGIN_STATIC_REGISTER(mpfkf);
  const auto rest = std::span(argv, argc).subspan(1);
  return !rest.empty() && g_str_equal(rest[0], "--") ? rest.subspan(1) : rest;
}

void configure(GstElement* aec, const char* preset, std::span<char* const> settings) {
  if (preset != nullptr && !gst_preset_load_preset(GST_PRESET(aec), preset)) {
    g_auto(GStrv) names = gst_preset_get_preset_names(GST_PRESET(aec));
    throw std::invalid_argument(std::string("there is no preset '") + preset + "'. There are " +
                                gst::StringPtr(g_strjoinv(", ", names)).get());
  }
  for (const char* setting : settings) {
    set(aec, setting);
  }
}

}  // namespace mpfkf::cancel
