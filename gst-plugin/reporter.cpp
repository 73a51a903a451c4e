#include "reporter.h"

#include <cmath>
#include <utility>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// One hiccup is not worth a warning, and a lasting fault is worth only one.
constexpr GstClockTime kWarnWhenLateFor = GST_SECOND;
constexpr GstClockTime kForgiveAfter = 10 * GST_SECOND;

const char* diagnosis(const Stats& stats) {
  if (stats.wiring == Wiring::kSwapped) {
    return "the pads look swapped, far_sink has a second microphone, or the far side sends the "
           "microphone back";
  }
  if (stats.wiring == Wiring::kSecondMicrophone) {
    return "far_sink seems to have a second microphone in the same room";
  }
  if (stats.reference_speed != 1.0) {
    return "the reference is labelled with the wrong rate";
  }
  if (stats.wiring == Wiring::kSameSignal) {
    return "both pads carry the same signal";
  }
  if (stats.reference_late_s > 0.0) {
    return "the reference arrives after its echo";
  }
  if (!stats.reference_active) {
    return "the reference is silent or missing";
  }
  if (!stats.echo_found) {
    return "no echo of the reference found";
  }
  if (stats.clipping) {
    return "the microphone clips";
  }
  if (stats.tail_too_long) {
    return "the echo outlasts the filter";
  }
  return stats.converged ? "converged" : "learning";
}

const char* remedy_for_lateness(FarSource far_source) {
  return far_source == FarSource::kMonitor
             ? "Lower the monitor source's latency-time, or tee the reference off before the "
               "loudspeaker's sink and set far-source=playback."
             : "Tee it off before the loudspeaker's sink, with nothing that buffers or syncs on "
               "the way to far_sink. If it is captured from a monitor, set far-source=monitor.";
}

/// Posts `fields` with a timestamp in its three forms, as `level` does.
void post_at(GstElement* element, const GstSegment& segment, GstClockTime timestamp,
             GstStructure* fields) {
  const GstClockTime time = segment.format == GST_FORMAT_TIME ? timestamp : GST_CLOCK_TIME_NONE;
  gst_structure_set(fields, "timestamp", G_TYPE_UINT64, timestamp, "stream-time", G_TYPE_UINT64,
                    gst_segment_to_stream_time(&segment, segment.format, time), "running-time",
                    G_TYPE_UINT64, gst_segment_to_running_time(&segment, segment.format, time),
                    nullptr);
  gst_element_post_message(element, gst_message_new_element(GST_OBJECT(element), fields));
}

}  // namespace

StructurePtr make_stats(const Stats& stats) {
  StructurePtr result(gst_structure_new_empty("mpfkfaec"));
  const auto set = [&](const char* field, GType type, auto value) {
    gst_structure_set(result.get(), field, type, value, nullptr);
  };
  set("erle", G_TYPE_DOUBLE, stats.erle_db);
  set("reduction", G_TYPE_DOUBLE, stats.reduction_db);
  set("delay", G_TYPE_INT64, from_seconds(stats.delay_s));
  set("drift", G_TYPE_DOUBLE, stats.drift_ppm);
  set("converged", G_TYPE_BOOLEAN, gboolean{stats.converged});
  set("echo-found", G_TYPE_BOOLEAN, gboolean{stats.echo_found});
  set("near-active", G_TYPE_BOOLEAN, gboolean{stats.near_active});
  set("reference-active", G_TYPE_BOOLEAN, gboolean{stats.reference_active});
  set("reference-missing", G_TYPE_UINT64, stats.reference_missing);
  set("reference-late", G_TYPE_UINT64, static_cast<guint64>(from_seconds(stats.reference_late_s)));
  set("clipping", G_TYPE_BOOLEAN, gboolean{stats.clipping});
  set("tail-too-long", G_TYPE_BOOLEAN, gboolean{stats.tail_too_long});
  set("noise-level", G_TYPE_DOUBLE, stats.noise_level_db);
  set("gain", G_TYPE_DOUBLE, stats.gain_db);
  return result;
}

void Reporter::report(const Stats& stats, const Settings& settings, bool live, int far_rate_hz,
                      const GstSegment& segment, Outputs& outputs) {
  GstClockTime passed = 0;
  GstClockTime end = GST_CLOCK_TIME_NONE;
  for (const Output& output : outputs) {
    if (const auto* buffer = std::get_if<BufferPtr>(&output)) {
      interval_start_ = interval_length_ + passed == 0 ? (*buffer)->pts : interval_start_;
      passed += (*buffer)->duration;
      end = GST_CLOCK_TIME_IS_VALID((*buffer)->pts) ? (*buffer)->pts + (*buffer)->duration : end;
    }
  }
  interval_length_ += passed;
  if (passed > 0 && interval_length_ + overshoot_ >= settings.interval) {
    end_interval(stats, settings.post_messages, segment, outputs);
    overshoot_ = (interval_length_ + overshoot_) % settings.interval;
    interval_length_ = 0;
  }

  if (settings.controls.voice_detection && passed > 0 &&
      std::exchange(near_active_, stats.near_active) != stats.near_active) {
    outputs.emplace(outputs.begin(), [element = element_, segment, end, active = near_active_] {
      post_at(element, segment, end,
              gst_structure_new("mpfkfaec-voice", "near-active", G_TYPE_BOOLEAN, gboolean{active},
                                nullptr));
    });
  }

  if (stats.wiring != Wiring::kPlausible && !std::exchange(warned_of_wiring_, true)) {
    outputs.emplace(outputs.begin(), [element = element_, cause = diagnosis(stats)] {
      GST_ELEMENT_WARNING(element, STREAM, FAILED,
                          ("The microphone is left alone: %s. far_sink takes what the loudspeaker "
                           "plays, and near_sink the microphone.",
                           cause),
                          (nullptr));
    });
  }

  warn_of_rate(stats, far_rate_hz, outputs);

  if (live && stats.reference_late_s > 0.0) {
    in_time_for_ = 0;
    late_for_ += passed;
    if (late_for_ >= kWarnWhenLateFor && !std::exchange(warned_, true)) {
      outputs.emplace(outputs.begin(), [element = element_, late_s = stats.reference_late_s,
                                        remedy = remedy_for_lateness(settings.far_source)] {
        GST_ELEMENT_WARNING(element, CORE, CLOCK,
                            ("The reference reaches far_sink %.0f ms too late for its echo to be "
                             "cancelled. %s",
                             std::ceil(late_s * 1000), remedy),
                            (nullptr));
      });
    }
  } else {
    in_time_for_ += passed;
    if (in_time_for_ >= kForgiveAfter) {
      late_for_ = 0;
      warned_ = false;
    }
  }
}

void Reporter::warn_of_rate(const Stats& stats, int far_rate_hz, Outputs& outputs) {
  if (stats.reference_speed == 1.0 || std::exchange(warned_of_rate_, true)) {
    return;
  }
  outputs.emplace(outputs.begin(), [element = element_, far_rate_hz,
                                    speed = stats.reference_speed] {
    GST_ELEMENT_WARNING(element, STREAM, FORMAT,
                        ("No echo can be cancelled: the reference runs %.0f%% %s than its echo. "
                         "far_sink's caps say %d Hz, and its rate is likely %.0f Hz. Otherwise "
                         "near_sink's caps have the opposite mistake.",
                         100.0 * std::abs(speed - 1.0), speed > 1.0 ? "faster" : "slower",
                         far_rate_hz, far_rate_hz / speed),
                        (nullptr));
  });
}

void Reporter::flush() {
  interval_length_ = 0;
  overshoot_ = 0;
}

void Reporter::end_interval(const Stats& stats, bool post, const GstSegment& segment,
                            Outputs& outputs) {
  GST_INFO_OBJECT(element_,
                  "%s: ERLE %.1f dB, reduction %.1f dB, delay %.1f ms, drift %.0f ppm, "
                  "%" G_GUINT64_FORMAT " reference frames missing",
                  diagnosis(stats), stats.erle_db, stats.reduction_db, stats.delay_s * 1000,
                  stats.drift_ppm, stats.reference_missing);
  if (!post) {
    return;
  }
  outputs.emplace(outputs.begin(), [element = element_, stats, segment, timestamp = interval_start_,
                                    duration = interval_length_] {
    GstStructure* fields = make_stats(stats).release();
    gst_structure_set(fields, "duration", G_TYPE_UINT64, duration, nullptr);
    post_at(element, segment, timestamp, fields);
  });
}

}  // namespace mpfkf::gst
