#include "cancel/io/flac_order.h"

#include "handles.h"

namespace mpfkf::cancel {

std::vector<std::size_t> flac_order(std::size_t channels) {
  // That layout has rear channels among seven, where the format has side channels.
  const gst::CapsPtr old_layout(
      gst_caps_from_string("audio/x-raw, channels=7, channel-mask=(bitmask)0x13f"));
  const gst::ObjectPtr<GstElementFactory> encoder(gst_element_factory_find("flacenc"));
  if ((channels != 7 && channels != 8) || !encoder ||
      !gst_element_factory_can_sink_any_caps(encoder.get(), old_layout.get())) {
    return {};
  }
  std::vector<std::size_t> order{0, 1, 4, 5, 2, 3, 6, 7};
  order.resize(channels);
  return order;
}

}  // namespace mpfkf::cancel
