#include "reporter.h"

#include <cmath>

#include "log.h"

namespace mpfkf::gst {
namespace {

/// One hiccup is not worth a warning, and a lasting fault is worth only one.
constexpr GstClockTime kWarnWhenLateFor = GST_SECOND;
constexpr GstClockTime kForgiveAfter = 10 * GST_SECOND;

const char* diagnosis(const Stats& stats) {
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
  set("reference-active", G_TYPE_BOOLEAN, gboolean{stats.reference_active});
  set("reference-missing", G_TYPE_UINT64, stats.reference_missing);
  set("reference-late", G_TYPE_UINT64, static_cast<guint64>(from_seconds(stats.reference_late_s)));
  set("clipping", G_TYPE_BOOLEAN, gboolean{stats.clipping});
  set("tail-too-long", G_TYPE_BOOLEAN, gboolean{stats.tail_too_long});
  return result;
}

MessagePtr make_error(GstElement* element, GQuark domain, int code, const std::string& text) {
  GST_WARNING_OBJECT(element, "error: %s", text.c_str());
  const ErrorPtr error(g_error_new_literal(domain, code, text.c_str()));
  return MessagePtr(gst_message_new_error(GST_OBJECT(element), error.get(), nullptr));
}

MessagePtr make_warning(GstElement* element, GQuark domain, int code, const std::string& text) {
  GST_WARNING_OBJECT(element, "%s", text.c_str());
  const ErrorPtr error(g_error_new_literal(domain, code, text.c_str()));
  return MessagePtr(gst_message_new_warning(GST_OBJECT(element), error.get(), nullptr));
}

Reporter::Reporter(GstElement* element) : element_(element) {
  gst_segment_init(&segment_, GST_FORMAT_TIME);
}

void Reporter::report(const Stats& stats, const Settings& settings, bool live, Outputs& outputs) {
  GstClockTime passed = 0;
  auto after_audio = outputs.begin();
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    if (const auto* buffer = std::get_if<BufferPtr>(&*output)) {
      if (interval_length_ + passed == 0) {
        interval_start_ = GST_BUFFER_PTS(buffer->get());
      }
      passed += GST_BUFFER_DURATION(buffer->get());
      after_audio = output + 1;
    } else if (const auto* event = std::get_if<EventPtr>(&*output);
               event != nullptr && GST_EVENT_TYPE(event->get()) == GST_EVENT_SEGMENT) {
      gst_event_copy_segment(event->get(), &segment_);
    }
  }

  interval_length_ += passed;
  if (passed > 0 && interval_length_ + overshoot_ >= settings.interval) {
    log(stats);
    if (settings.post_messages) {
      // Ahead of an EOS, after which an application stops listening.
      after_audio = outputs.emplace(after_audio, make_message(stats));
    }
    overshoot_ = (interval_length_ + overshoot_) % settings.interval;
    interval_length_ = 0;
  }

  if (live && stats.reference_late_s > 0.0) {
    in_time_for_ = 0;
    late_for_ += passed;
    if (late_for_ >= kWarnWhenLateFor && !warned_) {
      warned_ = true;
      outputs.emplace(after_audio, make_late_warning(stats, settings.far_source));
    }
  } else if ((in_time_for_ += passed) >= kForgiveAfter) {
    late_for_ = 0;
    warned_ = false;
  }
}

void Reporter::flush() {
  interval_length_ = 0;
  overshoot_ = 0;
}

MessagePtr Reporter::make_message(const Stats& stats) const {
  const GstClockTime start =
      segment_.format == GST_FORMAT_TIME ? interval_start_ : GST_CLOCK_TIME_NONE;
  StructurePtr fields = make_stats(stats);
  gst_structure_set(fields.get(), "timestamp", G_TYPE_UINT64, interval_start_, "stream-time",
                    G_TYPE_UINT64, gst_segment_to_stream_time(&segment_, segment_.format, start),
                    "running-time", G_TYPE_UINT64,
                    gst_segment_to_running_time(&segment_, segment_.format, start), "duration",
                    G_TYPE_UINT64, interval_length_, nullptr);
  return MessagePtr(gst_message_new_element(GST_OBJECT(element_), fields.release()));
}

MessagePtr Reporter::make_late_warning(const Stats& stats, FarSource far_source) const {
  const std::string late = std::to_string(std::lround(std::ceil(stats.reference_late_s * 1000)));
  const char* remedy =
      far_source == FarSource::kMonitor
          ? "Lower the monitor source's latency-time, or tee the reference off before the "
            "loudspeaker's sink and set far-source=playback."
          : "Tee it off before the loudspeaker's sink, with nothing that buffers or syncs on the "
            "way to far_sink. If it is captured from a monitor, set far-source=monitor.";
  return make_warning(element_, GST_CORE_ERROR, GST_CORE_ERROR_CLOCK,
                      "The reference reaches far_sink " + late +
                          " ms too late for its echo to be cancelled. " + remedy);
}

void Reporter::log(const Stats& stats) const {
  GST_INFO_OBJECT(element_,
                  "%s: ERLE %.1f dB, reduction %.1f dB, delay %.1f ms, drift %.0f ppm, "
                  "%" G_GUINT64_FORMAT " reference frames missing",
                  diagnosis(stats), stats.erle_db, stats.reduction_db, stats.delay_s * 1000,
                  stats.drift_ppm, stats.reference_missing);
}

}  // namespace mpfkf::gst
