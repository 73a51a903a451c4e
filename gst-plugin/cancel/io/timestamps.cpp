#include "cancel/io/timestamps.h"

#include <cmath>

#include "handles.h"

namespace mpfkf::cancel {
namespace {

/// Moves each buffer on `pad` later by what `delay` returns for it.
template <class Delay>
void delay_buffers(GstPad* pad, Delay delay) {
  const GstPadProbeCallback probe = [](GstPad*, GstPadProbeInfo* info, gpointer data) {
    GstBuffer* buffer = GST_PAD_PROBE_INFO_BUFFER(info);
    if (const GstClockTime by = (*static_cast<Delay*>(data))(*buffer);
        by > 0 && GST_BUFFER_PTS_IS_VALID(buffer)) {
      info->data = buffer = gst_buffer_make_writable(buffer);
      buffer->dts = buffer->pts += by;
    }
    return GST_PAD_PROBE_OK;
  };
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, probe, new Delay(delay),
                    [](gpointer data) { delete static_cast<Delay*>(data); });
}

/// The frames of a bare MP3 or AAC file have no times, so the parser counts them, and skips damage
/// as if nothing had been there. The bytes that it skipped tell how many frames were lost: exactly
/// at a constant bit rate, and otherwise by the mean so far.
class LostFrames {
 public:
  GstClockTime operator()(GstBuffer& frame) {
    if (!GST_BUFFER_OFFSET_IS_VALID(&frame) || !GST_BUFFER_DURATION_IS_VALID(&frame)) {
      return lost_;
    }
    // A container's frames have bytes between them too, but it flags none of them.
    if (GST_BUFFER_IS_DISCONT(&frame) && bytes_ > 0 && frame.offset > next_offset_ &&
        frame.pts < next_time_ + frame.duration / 2) {
      const double skipped = frame.offset - next_offset_;
      lost_ += std::llround(skipped * frames_ / bytes_) * frame.duration;
    }
    ++frames_;
    bytes_ += gst_buffer_get_size(&frame);
    next_offset_ = frame.offset + gst_buffer_get_size(&frame);
    next_time_ = frame.pts + frame.duration;
    return lost_;
  }

 private:
  guint64 frames_ = 0;
  guint64 bytes_ = 0;
  guint64 next_offset_ = 0;
  GstClockTime next_time_ = 0;
  GstClockTime lost_ = 0;
};

GstClockTime length_of_aac_frame(GstPad* pad, GstBuffer& frame) {
  constexpr int kFrameSamples = 1024;
  int rate_hz = 0;
  const gst::CapsPtr caps(gst_pad_get_current_caps(pad));
  if (caps && gst_structure_get_int(gst_caps_get_structure(caps.get(), 0), "rate", &rate_hz) &&
      !GST_BUFFER_DURATION_IS_VALID(&frame)) {
    return GST_FRAMES_TO_CLOCK_TIME(kFrameSamples, rate_hz);
  }
  return GST_BUFFER_DURATION_IS_VALID(&frame) ? frame.duration : 0;
}

}  // namespace

void prepare_decoder(GstAudioDecoder* decoder) {
  // At its first buffer, since a decoder may set a limit of its own when it starts.
  const GstPadProbeCallback begin = [](GstPad* pad, GstPadProbeInfo*, gpointer) {
    gst_audio_decoder_set_max_errors(GST_AUDIO_DECODER(GST_PAD_PARENT(pad)), -1);
    return GST_PAD_PROBE_REMOVE;
  };
  GstPad* pad = GST_AUDIO_DECODER_SINK_PAD(decoder);
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, begin, nullptr, nullptr);
  const gst::CapsPtr takes(gst_pad_get_pad_template_caps(pad));
  if (gst_caps_can_intersect(takes.get(),
                             gst::CapsPtr(gst_caps_new_empty_simple("audio/mpeg")).get())) {
    delay_buffers(pad, LostFrames());
  }
  // It gives nothing for the first frame, and each later one gets the time of the one before.
  if (g_str_equal(GST_OBJECT_NAME(gst_element_get_factory(GST_ELEMENT(decoder))), "faad")) {
    delay_buffers(pad, [pad, length = GstClockTime{0}](GstBuffer& frame) mutable {
      length = length > 0 ? length : length_of_aac_frame(pad, frame);
      return length;
    });
  }
}

}  // namespace mpfkf::cancel
