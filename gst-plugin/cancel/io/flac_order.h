#pragma once

#include <cstddef>
#include <vector>

namespace mpfkf::cancel {

/// GStreamer's FLAC elements may have a layout for 7 and 8 channels that is older than the format's
/// own, and then exchange the third and fourth channel with the fifth and sixth. These are the
/// channels to pick, after the decoder or before the encoder, to undo that. There are none if the
/// order is right.
std::vector<std::size_t> flac_order(std::size_t channels);

}  // namespace mpfkf::cancel
