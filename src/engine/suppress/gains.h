#pragma once

#include "suppress/layout.h"
#include "suppress/network.h"

namespace mpfkf {

/// What is done to every gain's logit. The default leaves it as it was trained.
struct Contrast {
  float slope = 1.0F;
  float bias = 0.0F;
  float bias_in_pauses = 0.0F;  ///< Counts as far as the network hears nothing that is wanted.
};

/// Each cell's gain. The network says how much of each cause is in the error, and how to weigh
/// that; the cell's own cues then resolve single harmonics.
void choose_gains(const Network::Outputs& outputs, const Features& features, Contrast contrast,
                  Cells& gains);

}  // namespace mpfkf
