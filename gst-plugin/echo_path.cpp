#include "echo_path.h"

#include <span>

namespace mpfkf::gst {

SamplePtr get_echo_path(const Processor& processor, guint near_channel, guint far_channel) {
  const Config& config = processor.config();
  if (near_channel >= config.near_channels || far_channel >= config.far_channels) {
    return nullptr;
  }
  const std::vector<float> taps = processor.engine().echo_path(near_channel, far_channel);
  const AudioFormat format{GST_AUDIO_FORMAT_F32, config.sample_rate_hz, 1};
  const GstAudioInfo info = format.info();
  const CapsPtr caps(gst_audio_info_to_caps(&info));
  const BufferPtr buffer = make_buffer(std::as_bytes(std::span(taps)), format);
  const gint64 start = from_seconds(processor.engine().echo_path_start_s());
  return SamplePtr(
      gst_sample_new(buffer.get(), caps.get(), nullptr,
                     gst_structure_new("echo-path", "start", G_TYPE_INT64, start, nullptr)));
}

}  // namespace mpfkf::gst
