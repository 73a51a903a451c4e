#include "cancel/io/track.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "cancel/io/flac_order.h"
#include "settings.h"

namespace mpfkf::cancel {
namespace {

/// So much is kept behind the last read. One take's far end overlaps the next one's by less.
constexpr double kHistoryS = 8.0;
/// After damage, an Ogg stream's timestamps are true again from its second page on. A page holds
/// about a second.
constexpr double kSettlingS = 3.0;
/// Codecs lose up to two frames at either end of a track, which is no damage.
constexpr double kEdgeLossS = 0.3;

}  // namespace

Track::Track(Selection selection) : selection_(std::move(selection)) {
  require_readable(selection_.path);
  const gst::SamplePtr first = reading_.emplace(selection_).decoder.pull();
  if (!first) {
    throw std::invalid_argument(selection_.path + ": it holds no audio");
  }
  describe(first.get());
  take(first.get());
}

void Track::describe(GstSample* first) {
  GstAudioInfo info;
  gst_audio_info_from_caps(&info, gst_sample_get_caps(first));
  decoded_ = {GST_AUDIO_INFO_FORMAT(&info), info.rate, static_cast<std::size_t>(info.channels)};
  const std::vector<std::size_t>& chosen = selection_.channels;
  const std::string has = selection_.path + ": it has " + std::to_string(info.channels) +
                          (info.channels == 1 ? " channel" : " channels");
  if (chosen.empty() && decoded_.channels > kMaxChannels) {
    throw std::invalid_argument(has + ". Choose at most " + std::to_string(kMaxChannels) +
                                " with " + selection_.option + "-channels LIST");
  }
  if (!chosen.empty() && std::ranges::max(chosen) >= decoded_.channels) {
    throw std::invalid_argument(has + ", so " + selection_.option + "-channels cannot name " +
                                std::to_string(std::ranges::max(chosen) + 1));
  }
  guint64 mask = 0;
  gst_audio_channel_positions_to_mask(info.position, info.channels, FALSE, &mask);
  description_ = {
      .name = selection_.path,
      .format = {decoded_.sample, info.rate, chosen.empty() ? decoded_.channels : chosen.size()},
      .recorded_rate_hz = reading_->decoder.recorded_rate_hz(),
      .channel_mask = chosen.empty() ? mask : 0,
      .stated_length_s = reading_->decoder.stated_length_s(),
      .length_is_exact = !reading_->decoder.is_coded()};
  if (const auto order = flac_order(decoded_.channels);
      !order.empty() && reading_->decoder.is_flac()) {
    for (std::size_t& channel : selection_.channels) {
      channel = order[channel];
    }
    selection_.channels = chosen.empty() ? order : chosen;
  }
}

std::vector<std::byte> Track::read(std::int64_t position, std::int64_t frames) {
  if (position < reading_->begin) {
    reading_.emplace(selection_);
    description_.gaps.clear();
  }
  Reading& reading = *reading_;
  reading.begin = std::max(reading.begin, position - frames_in(kHistoryS));
  while (!reading.ended && reading.unsettled.value_or(reading.end) < position + frames) {
    decode_more();
    while (!reading.unsettled && !reading.pieces.empty() &&
           end_of(reading.pieces.front()) <= reading.begin) {
      reading.pieces.pop_front();
    }
  }
  const std::int64_t end = std::clamp(reading.end, position, position + frames);
  const std::size_t bpf = format().bpf();
  std::vector<std::byte> audio((end - position) * bpf);
  if (!audio.empty()) {
    gst_audio_format_info_fill_silence(gst_audio_format_get_info(format().sample), audio.data(),
                                       audio.size());
  }
  auto piece = std::ranges::upper_bound(reading.pieces, position, {},
                                        [this](const Piece& each) { return end_of(each); });
  for (; piece != reading.pieces.end() && piece->position < end; ++piece) {
    const std::int64_t from = std::max(position, piece->position);
    std::copy_n(piece->audio.begin() + (from - piece->position) * bpf,
                (std::min(end, end_of(*piece)) - from) * bpf,
                audio.begin() + (from - position) * bpf);
  }
  return audio;
}

void Track::decode_more() {
  Reading& reading = *reading_;
  if (const gst::SamplePtr sample = reading.decoder.pull()) {
    take(sample.get());
    return;
  }
  reading.ended = true;
  description_.stated_length_s = reading.decoder.stated_length_s();
  if (reading.declared_end > reading.end) {
    insert_gap(reading.declared_end - reading.end);
  }
}

void Track::take(GstSample* sample) {
  Reading& reading = *reading_;
  GstBuffer* buffer = gst_sample_get_buffer(sample);
  const GstSegment* segment = gst_sample_get_segment(sample);
  const auto running_time = [&](GstClockTime time) -> std::optional<GstClockTimeDiff> {
    const GstClockTime running = gst_segment_to_running_time(segment, segment->format, time);
    return reading.decoder.timed() && segment->format == GST_FORMAT_TIME && running < gst::kMaxTime
               ? std::optional(running)
               : std::nullopt;
  };
  reading.declared_end = gst::frames_in(running_time(segment->stop).value_or(0), decoded_.rate_hz);

  const gst::Mapping mapping(buffer, GST_MAP_READ);
  const std::span<const std::byte> audio = mapping.bytes();
  const std::size_t frames = audio.size() / decoded_.bpf();
  if (frames == 0) {
    return;
  }
  const bool resumes = GST_BUFFER_IS_DISCONT(buffer) && reading.end > 0;
  if (resumes) {
    reading.align.mark_discont();
    reading.unsettled = reading.unsettled.value_or(reading.end);
  }
  const gst::Timing timing =
      reading.align.process(running_time(buffer->pts), frames, decoded_.rate_hz, 0);
  // A container may round its timestamps to this.
  constexpr double kRoundingS = 0.002;
  if (const std::int64_t gap = gst::frames_in(timing.start, decoded_.rate_hz) - reading.end;
      !timing.contiguous && gap > frames_in(kRoundingS)) {
    insert_gap(gap);
  } else if (reading.unsettled && reading.end > *reading.unsettled + frames_in(kSettlingS)) {
    reading.unsettled.reset();
  }
  reading.pieces.push_back(
      {reading.end, selection_.channels.empty()
                        ? std::vector(audio.begin(), audio.end())
                        : pick_channels(audio, decoded_, selection_.channels)});
  reading.end += frames;
}

void Track::insert_gap(std::int64_t frames) {
  Reading& reading = *reading_;
  const std::int64_t at = std::exchange(reading.unsettled, std::nullopt).value_or(reading.end);
  for (Piece& piece : reading.pieces) {
    piece.position += piece.position >= at ? frames : 0;
  }
  if (const bool at_an_edge = at == 0 || (reading.ended && at == reading.end);
      !at_an_edge || frames > frames_in(kEdgeLossS)) {
    const double rate_hz = decoded_.rate_hz;
    description_.gaps.push_back({at / rate_hz, (at + frames) / rate_hz});
  }
  reading.end += frames;
}

std::int64_t Track::end_of(const Piece& piece) const {
  return piece.position + piece.audio.size() / format().bpf();
}

std::int64_t Track::frames_in(double seconds) const {
  return std::llround(seconds * decoded_.rate_hz);
}

}  // namespace mpfkf::cancel
