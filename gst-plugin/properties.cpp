#include "properties.h"

#include <array>
#include <limits>

namespace mpfkf::gst {
namespace {

/// Half of what the reference queue holds.
constexpr GstClockTime kMinInterval = GST_MSECOND;
constexpr GstClockTime kMaxInterval = 3600 * GST_SECOND;

constexpr auto kWritable = static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
                                                    GST_PARAM_MUTABLE_PLAYING);
constexpr auto kControllable = static_cast<GParamFlags>(int{kWritable} | GST_PARAM_CONTROLLABLE);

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

constexpr std::array kNoiseSuppressions{
    choice(NoiseSuppression::kLow, "low", "Take off at most 12 dB"),
    choice(NoiseSuppression::kModerate, "moderate", "Balance noise against voice"),
    choice(NoiseSuppression::kHigh, "high", "Remove more noise, and some faint voice"),
    choice(NoiseSuppression::kVeryHigh, "very-high", "Remove the most noise"), GEnumValue{}};

constexpr std::array kFarSources{
    choice(FarSource::kPlayback, "playback", "Teed off before the loudspeaker's sink"),
    choice(FarSource::kMonitor, "monitor", "Captured from a monitor or loopback device"),
    GEnumValue{}};

template <class Enum>
GParamSpec* enum_spec(const char* name, const char* nick, const char* blurb, const char* type_name,
                      const GEnumValue* values, Enum initial, GParamFlags flags = kWritable) {
  const GType type = g_enum_register_static(type_name, values);
  gst_type_mark_as_plugin_api(type, GstPluginAPIFlags{});
  return g_param_spec_enum(name, nick, blurb, type, static_cast<gint>(initial), flags);
}

void install(GObjectClass* element_class, Property property, GParamSpec* spec) {
  g_object_class_install_property(element_class, static_cast<guint>(property), spec);
}

void install_filter_properties(GObjectClass* klass, const Settings& defaults) {
  install(klass, Property::kPartitionCount,
          g_param_spec_uint(
              "partition-count", "Partition count",
              "B: the filter covers this many blocks of echo. A change restarts the learning", 1,
              kMaxPartitionCount, defaults.config.partition_count, kWritable));
  install(klass, Property::kBlockLength,
          g_param_spec_uint(
              "block-length", "Block length",
              "L, in samples, from 16; 0 is an FFT-friendly length near 8 ms. A change restarts "
              "the learning",
              0, kMaxBlockLength, defaults.config.block_length, kWritable));
  install(klass, Property::kTransitionFactor,
          g_param_spec_double(
              "transition-factor", "Transition factor",
              "A, the Kalman filter's state transition factor, in (0, 1]: lower follows a moving "
              "echo path faster, and cancels a still one less deeply",
              std::numeric_limits<double>::min(), 1.0, defaults.controls.transition_factor,
              kControllable));
  install(klass, Property::kAlgorithm,
          enum_spec("algorithm", "Algorithm",
                    "The form of the Kalman filter. A change restarts the learning",
                    "GstMpfkfAecAlgorithm", kAlgorithms.data(), defaults.config.algorithm));
  install(klass, Property::kSuppression,
          enum_spec("suppression", "Suppression",
                    "How strongly the echo that the filter leaves is suppressed",
                    "GstMpfkfAecSuppression", kSuppressions.data(), defaults.controls.suppression,
                    kControllable));
  install(klass, Property::kBypass,
          g_param_spec_boolean("bypass", "Bypass",
                               "Pass the microphone unchanged, with the same latency",
                               defaults.controls.bypass, kControllable));
}

void install_alignment_properties(GObjectClass* klass, const Settings& defaults) {
  install(klass, Property::kFarSource,
          enum_spec("far-source", "Far source", "Where a live pipeline takes the reference from",
                    "GstMpfkfAecFarSource", kFarSources.data(), defaults.far_source));
  install(klass, Property::kDelay,
          g_param_spec_int64(
              "delay", "Delay",
              "The known delay of the echo, in nanoseconds; with auto-delay, the starting point",
              -kMaxDelayNs, kMaxDelayNs, from_seconds(defaults.controls.delay_s), kWritable));
  install(klass, Property::kAutoDelay,
          g_param_spec_boolean("auto-delay", "Automatic delay",
                               "Find the delay of the echo from the signals, and follow it",
                               defaults.controls.auto_delay, kWritable));
  install(klass, Property::kDriftCompensation,
          g_param_spec_boolean("drift-compensation", "Drift compensation",
                               "Follow a loudspeaker and a microphone whose clocks differ",
                               defaults.controls.drift_compensation, kWritable));
}

void install_voice_properties(GObjectClass* klass, const Controls& defaults) {
  install(klass, Property::kNoiseSuppression,
          g_param_spec_boolean("noise-suppression", "Noise suppression",
                               "Remove the near end's noise, whether steady or not",
                               defaults.noise_suppression, kControllable));
  install(klass, Property::kNoiseSuppressionLevel,
          enum_spec("noise-suppression-level", "Noise suppression level",
                    "How strongly noise is suppressed", "GstMpfkfAecNoiseSuppressionLevel",
                    kNoiseSuppressions.data(), defaults.noise_suppression_level, kControllable));
  install(klass, Property::kGainControl,
          g_param_spec_boolean("gain-control", "Gain control",
                               "Bring the near end's voice to one level, and limit its peaks",
                               defaults.gain_control, kControllable));
  install(klass, Property::kTargetLevelDbfs,
          g_param_spec_int("target-level-dbfs", "Target level",
                           "With gain-control, how many dB under full scale the voice's peaks lie",
                           0, kLowestTargetLevelDb, defaults.target_level_db, kControllable));
  install(klass, Property::kHighPassFilter,
          g_param_spec_boolean("high-pass-filter", "High-pass filter",
                               "Remove DC and rumble below 80 Hz", defaults.high_pass_filter,
                               kControllable));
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
          g_param_spec_uint64("interval", "Interval", "Nanoseconds of audio between two messages",
                              kMinInterval, kMaxInterval, defaults.interval, kWritable));
  install(klass, Property::kVoiceDetection,
          g_param_spec_boolean("voice-detection", "Voice detection",
                               "Post a message when the near end starts or stops talking, and "
                               "put an audio level meta on each buffer",
                               defaults.controls.voice_detection, kWritable));
  install(klass, Property::kDumpLocation,
          g_param_spec_string("dump-location", "Dump location",
                              "A WAV file that gets the reference, the microphone and the output",
                              nullptr, kWritable));
}

/// Calls `visit` with a property's field, and the getter and the setter of its GValue.
template <class AnySettings, class Visit>
void with_field(AnySettings& settings, Property property, const Visit& visit) {
  switch (property) {
    case Property::kPartitionCount:
      return visit(settings.config.partition_count, g_value_get_uint, g_value_set_uint);
    case Property::kBlockLength:
      return visit(settings.config.block_length, g_value_get_uint, g_value_set_uint);
    case Property::kTransitionFactor:
      return visit(settings.controls.transition_factor, g_value_get_double, g_value_set_double);
    case Property::kAlgorithm:
      return visit(settings.config.algorithm, g_value_get_enum, g_value_set_enum);
    case Property::kSuppression:
      return visit(settings.controls.suppression, g_value_get_enum, g_value_set_enum);
    case Property::kFarSource:
      return visit(settings.far_source, g_value_get_enum, g_value_set_enum);
    case Property::kDelay:
      return visit(
          settings.controls.delay_s,
          [](const GValue* value) { return to_seconds(g_value_get_int64(value)); },
          [](GValue* value, double seconds) { g_value_set_int64(value, from_seconds(seconds)); });
    case Property::kAutoDelay:
      return visit(settings.controls.auto_delay, g_value_get_boolean, g_value_set_boolean);
    case Property::kDriftCompensation:
      return visit(settings.controls.drift_compensation, g_value_get_boolean, g_value_set_boolean);
    case Property::kBypass:
      return visit(settings.controls.bypass, g_value_get_boolean, g_value_set_boolean);
    case Property::kPostMessages:
      return visit(settings.post_messages, g_value_get_boolean, g_value_set_boolean);
    case Property::kInterval:
      return visit(settings.interval, g_value_get_uint64, g_value_set_uint64);
    case Property::kVoiceDetection:
      return visit(settings.controls.voice_detection, g_value_get_boolean, g_value_set_boolean);
    case Property::kNoiseSuppression:
      return visit(settings.controls.noise_suppression, g_value_get_boolean, g_value_set_boolean);
    case Property::kNoiseSuppressionLevel:
      return visit(settings.controls.noise_suppression_level, g_value_get_enum, g_value_set_enum);
    case Property::kGainControl:
      return visit(settings.controls.gain_control, g_value_get_boolean, g_value_set_boolean);
    case Property::kTargetLevelDbfs:
      return visit(settings.controls.target_level_db, g_value_get_int, g_value_set_int);
    case Property::kHighPassFilter:
      return visit(settings.controls.high_pass_filter, g_value_get_boolean, g_value_set_boolean);
    case Property::kDumpLocation:
      return visit(
          settings.dump_location,
          [](const GValue* value) {
            const gchar* text = g_value_get_string(value);
            return std::string(text != nullptr ? text : "");
          },
          [](GValue* value, const std::string& text) {
            g_value_set_string(value, text.empty() ? nullptr : text.c_str());
          });
    case Property::kStats:
      g_return_if_reached();
  }
}

}  // namespace

void install_properties(GObjectClass* element_class) {
  const Settings defaults;
  install_filter_properties(element_class, defaults);
  install_alignment_properties(element_class, defaults);
  install_report_properties(element_class, defaults);
  install_voice_properties(element_class, defaults.controls);
}

void write_property(Settings& settings, Property property, const GValue* value) {
  with_field(settings, property, [value]<class Field>(Field& field, auto get, auto /*set*/) {
    field = static_cast<Field>(get(value));
  });
}

void read_property(const Settings& settings, Property property, GValue* value) {
  with_field(settings, property, [value](const auto& field, auto get, auto set) {
    set(value, static_cast<decltype(get(value))>(field));
  });
}

}  // namespace mpfkf::gst
