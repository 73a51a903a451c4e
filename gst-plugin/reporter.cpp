#include "reporter.h"

#include <cmath>
#include <utility>

#include "dsp/overloaded.h"
#include "interface/statistic_table.h"
#include "log.h"

namespace mpfkf::gst {
namespace {

using Fault = Diagnosis::Fault;

/// One hiccup of the reference is not worth a warning.
constexpr GstClockTime kWarnWhenLateFor = GST_SECOND;
/// A fault that comes back within this time is still the one that was warned of.
constexpr GstClockTime kForgetAfter = 10 * GST_SECOND;

const char* remedy_for_lateness(FarSource far_source) {
  return far_source == FarSource::kMonitor
             ? "Lower the monitor source's latency-time, or tee the reference off before the "
               "loudspeaker's sink and set far-source=playback."
             : "Tee it off before the loudspeaker's sink, with nothing that buffers or syncs on "
               "the way to far_sink. If it is captured from a monitor, set far-source=monitor.";
}

/// The diagnosis, and what it means in a pipeline.
void warn(GstElement* element, const Stats& stats, FarSource far_source, int far_rate_hz) {
  const Diagnosis& diagnosis = diagnose(stats);
  switch (diagnosis.fault) {
    case Fault::kWiring:
      GST_ELEMENT_WARNING(element, STREAM, FAILED,
                          ("%s far_sink takes what the loudspeaker plays, and near_sink the "
                           "microphone.",
                           diagnosis.sentence),
                          (nullptr));
      break;
    case Fault::kRate:
      GST_ELEMENT_WARNING(
          element, STREAM, FORMAT,
          ("%s far_sink's caps say %d Hz, and its rate is likely %.0f Hz. Otherwise "
           "near_sink's caps have the opposite mistake.",
           diagnosis.sentence, far_rate_hz, far_rate_hz / stats.reference_speed),
          (nullptr));
      break;
    case Fault::kLateReference:
      GST_ELEMENT_WARNING(
          element, CORE, CLOCK,
          ("%s It reaches far_sink %.0f ms too late. %s", diagnosis.sentence,
           std::ceil(stats.reference_late_s * 1000), remedy_for_lateness(far_source)),
          (nullptr));
      break;
    case Fault::kNone:
      break;
  }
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
  for (const Statistic& row : all_statistics()) {
    const auto set = [&](GType type, auto value) {
      gst_structure_set(result.get(), row.name, type, value, nullptr);
    };
    std::visit(Overloaded{[&](bool value) { set(G_TYPE_BOOLEAN, gboolean{value}); },
                          [&](std::int64_t value) { set(G_TYPE_INT64, value); },
                          [&](std::uint64_t value) { set(G_TYPE_UINT64, value); },
                          [&](double value) { set(G_TYPE_DOUBLE, value); }},
               row.read(stats));
  }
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

  if (warning_due(diagnose(stats).fault, live, passed)) {
    outputs.emplace(outputs.begin(), [element = element_, stats, source = settings.far_source,
                                      far_rate_hz] { warn(element, stats, source, far_rate_hz); });
  }
}

bool Reporter::warning_due(Fault fault, bool live, GstClockTime passed) {
  std::erase_if(episodes_, [=](auto& entry) {
    return entry.first != fault && entry.second.absent + passed >= kForgetAfter;
  });
  for (auto& [its_fault, episode] : episodes_) {
    episode.absent += passed;
  }
  // The reference of a file is waited for, and so is late only where it has ended.
  if (fault == Fault::kNone || (fault == Fault::kLateReference && !live)) {
    return false;
  }
  Episode& episode = episodes_[fault];
  episode.absent = 0;
  episode.lasted += passed;
  return (fault != Fault::kLateReference || episode.lasted >= kWarnWhenLateFor) &&
         !std::exchange(episode.warned, true);
}

void Reporter::flush() {
  interval_length_ = 0;
  overshoot_ = 0;
}

void Reporter::end_interval(const Stats& stats, bool post, const GstSegment& segment,
                            Outputs& outputs) {
  GST_INFO_OBJECT(element_,
                  "%s ERLE %.1f dB, reduction %.1f dB, delay %.1f ms, drift %.0f ppm, "
                  "%" G_GUINT64_FORMAT " reference frames missing",
                  diagnose(stats).sentence, stats.erle_db, stats.reduction_db, stats.delay_s * 1000,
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
