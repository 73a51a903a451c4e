#include "level_metas.h"

#include <gst/audio/audio.h>

#include <algorithm>
#include <cmath>

namespace mpfkf::gst {
namespace {

/// In -dBov. It stands for digital silence.
constexpr double kSilence = 127.0;

}  // namespace

void LevelMetas::add(std::span<const float> samples, std::size_t frames, bool voice) {
  double sum = 0.0;
  for (const float sample : samples) {
    sum += std::isfinite(sample) ? double{sample} * sample : 0.0;
  }
  pieces_.push_back({frames, true, sum / static_cast<double>(samples.size()), voice});
}

void LevelMetas::skip(std::size_t frames) {
  if (!pieces_.empty() && !pieces_.back().measured) {
    pieces_.back().frames += frames;
  } else {
    pieces_.push_back({frames});
  }
}

void LevelMetas::attach(GstBuffer* buffer, std::size_t frames) {
  double energy = 0.0;
  std::size_t measured = 0;
  bool voice = false;
  while (frames > 0 && !pieces_.empty()) {
    Piece& piece = pieces_.front();
    const std::size_t count = std::min(frames, piece.frames);
    energy += piece.power * static_cast<double>(count);
    measured += piece.measured ? count : 0;
    voice |= piece.voice;
    frames -= count;
    piece.frames -= count;
    if (piece.frames == 0) {
      pieces_.pop_front();
    }
  }
  if (measured == 0) {
    return;
  }
  // What upstream has measured was the level before the processing.
  while (GstAudioLevelMeta* stale = gst_buffer_get_audio_level_meta(buffer)) {
    gst_buffer_remove_meta(buffer, &stale->meta);
  }
  const bool silent = energy == 0.0 || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_GAP);
  const double level =
      silent ? kSilence : -10.0 * std::log10(energy / static_cast<double>(measured));
  gst_buffer_add_audio_level_meta(
      buffer, static_cast<guint8>(std::lround(std::clamp(level, 0.0, kSilence))), voice);
}

}  // namespace mpfkf::gst
