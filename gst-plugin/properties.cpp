#include "properties.h"

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "handles.h"

namespace mpfkf::gst {
namespace {

/// Half of what the reference queue holds.
constexpr Nanoseconds kMaxDelay = 5 * kSecond;
constexpr GstClockTime kMinInterval = GST_MSECOND;
constexpr GstClockTime kMaxInterval = 3600 * GST_SECOND;

constexpr auto kWritable = static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
                                                    GST_PARAM_MUTABLE_PLAYING);

template <class Enum>
constexpr GEnumValue choice(Enum value, const char* nick, const char* description) {
  return {static_cast<gint>(value), description, nick};
}

constexpr std::array kAlgorithms{
    choice(Algorithm::kMpfkf, "mpfkf", "Modified filter, constrained in the last partition"),
    choice(Algorithm::kMpfkfFull, "mpfkf-full", "Modified filter, constrained in every partition"),
    choice(Algorithm::kPfkf, "pfkf", "Plain partitioned frequency-domain Kalman filter"),
    GEnumValue{}};

constexpr std::array kSuppressions{
    choice(Suppression::kOff, "off", "The linear filter alone"),
    choice(Suppression::kLow, "low", "Keep the most of the near-end voice"),
    choice(Suppression::kModerate, "moderate", "Balance echo against voice"),
    choice(Suppression::kHigh, "high", "Remove the most echo"), GEnumValue{}};

constexpr std::array kFarSources{
    choice(FarSource::kPlayback, "playback", "Teed off before the loudspeaker's sink"),
    choice(FarSource::kMonitor, "monitor", "Captured from a monitor or loopback device"),
    GEnumValue{}};

template <class Enum>
GParamSpec* enum_spec(const char* name, const char* nick, const char* blurb, const char* type_name,
                      const GEnumValue* values, Enum initial) {
  const GType type = g_enum_register_static(type_name, values);
  gst_type_mark_as_plugin_api(type, GstPluginAPIFlags{});
  return g_param_spec_enum(name, nick, blurb, type, static_cast<gint>(initial), kWritable);
}

/// A numeric GParamSpec that states its range and leaves enforcing it to check(). GObject would
/// drop the value with a line on stderr that names no limit, and the pipeline would run on with a
/// setting that the user did not ask for.
template <class Spec, class Value = decltype(Spec::minimum)>
GParamSpec* number_spec(GType parent, const char* name, const char* nick, const char* blurb,
                        decltype(Spec::minimum) least, Value most, Value initial) {
  static const GType type = g_type_register_static_simple(
      parent, (std::string("GstMpfkfAec") + g_type_name(parent)).c_str(), sizeof(GParamSpecClass),
      [](gpointer klass, gpointer) { G_PARAM_SPEC_CLASS(klass)->value_validate = nullptr; },
      sizeof(Spec), nullptr, GTypeFlags{});
  auto* spec = static_cast<Spec*>(g_param_spec_internal(type, name, nick, blurb, kWritable));
  spec->minimum = least;
  spec->maximum = most;
  spec->default_value = initial;
  return G_PARAM_SPEC(spec);
}

void install(GObjectClass* element_class, Property property, GParamSpec* spec) {
  g_object_class_install_property(element_class, static_cast<guint>(property), spec);
}

void install_filter_properties(GObjectClass* klass, const Settings& defaults) {
  install(klass, Property::kPartitionCount,
          number_spec<GParamSpecUInt, guint>(
              G_TYPE_PARAM_UINT, "partition-count", "Partition count",
              "B: the filter covers this many blocks of echo. A change restarts the learning", 1,
              kMaxPartitionCount, defaults.config.partition_count));
  install(klass, Property::kBlockLength,
          number_spec<GParamSpecUInt, guint>(
              G_TYPE_PARAM_UINT, "block-length", "Block length",
              "L, in samples, from 16; 0 is an FFT-friendly length near 8 ms. A change restarts "
              "the learning",
              0, kMaxBlockLength, defaults.config.block_length));
  install(klass, Property::kTransitionFactor,
          number_spec<GParamSpecDouble>(
              G_TYPE_PARAM_DOUBLE, "transition-factor", "Transition factor",
              "A, the Kalman filter's state transition factor, in (0, 1]: lower follows a moving "
              "echo path faster, and cancels a still one less deeply",
              std::numeric_limits<double>::min(), 1.0, defaults.controls.transition_factor));
  install(klass, Property::kAlgorithm,
          enum_spec("algorithm", "Algorithm",
                    "The form of the Kalman filter. A change restarts the learning",
                    "GstMpfkfAecAlgorithm", kAlgorithms.data(), defaults.config.algorithm));
  install(klass, Property::kSuppression,
          enum_spec("suppression", "Suppression",
                    "How strongly the echo that the filter leaves is suppressed",
                    "GstMpfkfAecSuppression", kSuppressions.data(), defaults.controls.suppression));
  install(klass, Property::kBypass,
          g_param_spec_boolean("bypass", "Bypass",
                               "Pass the microphone unchanged, with the same latency",
                               defaults.controls.bypass, kWritable));
}

void install_alignment_properties(GObjectClass* klass, const Settings& defaults) {
  install(klass, Property::kFarSource,
          enum_spec("far-source", "Far source", "Where a live pipeline takes the reference from",
                    "GstMpfkfAecFarSource", kFarSources.data(), defaults.far_source));
  install(klass, Property::kDelay,
          number_spec<GParamSpecInt64>(
              G_TYPE_PARAM_INT64, "delay", "Delay",
              "The known delay of the echo, in nanoseconds; with auto-delay, the starting point",
              -kMaxDelay, kMaxDelay, from_seconds(defaults.controls.delay_s)));
  install(klass, Property::kAutoDelay,
          g_param_spec_boolean("auto-delay", "Automatic delay",
                               "Find the delay of the echo from the signals, and follow it",
                               defaults.controls.auto_delay, kWritable));
  install(klass, Property::kDriftCompensation,
          g_param_spec_boolean("drift-compensation", "Drift compensation",
                               "Follow a loudspeaker and a microphone whose clocks differ",
                               defaults.controls.drift_compensation, kWritable));
}

void install_report_properties(GObjectClass* klass, const Settings& defaults) {
  install(klass, Property::kStats,
          g_param_spec_boxed("stats", "Statistics",
                             "Echo removed, delay, drift, and the reasons why echo may remain",
                             GST_TYPE_STRUCTURE,
                             static_cast<GParamFlags>(G_PARAM_READABLE | G_PARAM_STATIC_STRINGS)));
  install(klass, Property::kPostMessages,
          g_param_spec_boolean("post-messages", "Post messages",
                               "Post the statistics on the bus after each interval",
                               defaults.post_messages, kWritable));
  install(klass, Property::kInterval,
          number_spec<GParamSpecUInt64>(G_TYPE_PARAM_UINT64, "interval", "Interval",
                                        "Nanoseconds of audio between two messages", kMinInterval,
                                        kMaxInterval, defaults.interval));
}

void require(bool holds, const char* property, double value, const std::string& limit) {
  if (!holds) {
    const StringPtr text(g_strdup_printf("%s is %.15g, and must be ", property, value));
    throw std::invalid_argument(text.get() + limit);
  }
}

}  // namespace

void install_properties(GObjectClass* element_class) {
  const Settings defaults;
  install_filter_properties(element_class, defaults);
  install_alignment_properties(element_class, defaults);
  install_report_properties(element_class, defaults);
}

void write_property(Settings& settings, Property property, const GValue* value) {
  switch (property) {
    case Property::kPartitionCount:
      settings.config.partition_count = g_value_get_uint(value);
      break;
    case Property::kBlockLength:
      settings.config.block_length = g_value_get_uint(value);
      break;
    case Property::kTransitionFactor:
      settings.controls.transition_factor = g_value_get_double(value);
      break;
    case Property::kAlgorithm:
      settings.config.algorithm = static_cast<Algorithm>(g_value_get_enum(value));
      break;
    case Property::kSuppression:
      settings.controls.suppression = static_cast<Suppression>(g_value_get_enum(value));
      break;
    case Property::kFarSource:
      settings.far_source = static_cast<FarSource>(g_value_get_enum(value));
      break;
    case Property::kDelay:
      settings.controls.delay_s = to_seconds(g_value_get_int64(value));
      break;
    case Property::kAutoDelay:
      settings.controls.auto_delay = g_value_get_boolean(value);
      break;
    case Property::kDriftCompensation:
      settings.controls.drift_compensation = g_value_get_boolean(value);
      break;
    case Property::kBypass:
      settings.controls.bypass = g_value_get_boolean(value);
      break;
    case Property::kPostMessages:
      settings.post_messages = g_value_get_boolean(value);
      break;
    case Property::kInterval:
      settings.interval = g_value_get_uint64(value);
      break;
    case Property::kStats:
      g_return_if_reached();
  }
}

void read_property(const Settings& settings, Property property, GValue* value) {
  switch (property) {
    case Property::kPartitionCount:
      return g_value_set_uint(value, settings.config.partition_count);
    case Property::kBlockLength:
      return g_value_set_uint(value, settings.config.block_length);
    case Property::kTransitionFactor:
      return g_value_set_double(value, settings.controls.transition_factor);
    case Property::kAlgorithm:
      return g_value_set_enum(value, static_cast<gint>(settings.config.algorithm));
    case Property::kSuppression:
      return g_value_set_enum(value, static_cast<gint>(settings.controls.suppression));
    case Property::kFarSource:
      return g_value_set_enum(value, static_cast<gint>(settings.far_source));
    case Property::kDelay:
      return g_value_set_int64(value, from_seconds(settings.controls.delay_s));
    case Property::kAutoDelay:
      return g_value_set_boolean(value, settings.controls.auto_delay);
    case Property::kDriftCompensation:
      return g_value_set_boolean(value, settings.controls.drift_compensation);
    case Property::kBypass:
      return g_value_set_boolean(value, settings.controls.bypass);
    case Property::kPostMessages:
      return g_value_set_boolean(value, settings.post_messages);
    case Property::kInterval:
      return g_value_set_uint64(value, settings.interval);
    case Property::kStats:
      g_return_if_reached();
  }
}

void check(const Settings& settings) {
  validate(settings.config);
  const Controls& controls = settings.controls;
  require(controls.transition_factor > 0.0 && controls.transition_factor <= 1.0,
          "transition-factor", controls.transition_factor, "above 0 and at most 1");
  require(std::abs(controls.delay_s) <= to_seconds(kMaxDelay), "delay", controls.delay_s * kSecond,
          "from " + std::to_string(-kMaxDelay) + " to " + std::to_string(kMaxDelay));
  require(settings.interval >= kMinInterval && settings.interval <= kMaxInterval, "interval",
          settings.interval,
          "from " + std::to_string(kMinInterval) + " to " + std::to_string(kMaxInterval));
}

}  // namespace mpfkf::gst
