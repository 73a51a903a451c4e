#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <string>

#include "settings.h"
#include "timing/clock_time.h"

namespace mpfkf::gst {

enum class FarSource { kPlayback, kMonitor };

/// What the user has set.
struct Settings {
  Config config;  ///< The rate and the channels come from the caps instead.
  Controls controls;
  FarSource far_source = FarSource::kPlayback;
  bool post_messages = false;
  GstClockTime interval = GST_SECOND;
  std::string dump_location;
};

enum class Property : guint {
  kPartitionCount = 1,
  kBlockLength,
  kTransitionFactor,
  kAlgorithm,
  kSuppression,
  kFarSource,
  kDelay,
  kAutoDelay,
  kDriftCompensation,
  kBypass,
  kStats,
  kPostMessages,
  kInterval,
  kVoiceDetection,
  kNoiseSuppression,
  kNoiseSuppressionLevel,
  kGainControl,
  kTargetLevelDbfs,
  kHighPassFilter,
  kDumpLocation,
};

void install_properties(GObjectClass* element_class);

/// For all but kStats, which is no setting.
void write_property(Settings& settings, Property property, const GValue* value);
void read_property(const Settings& settings, Property property, GValue* value);

}  // namespace mpfkf::gst
