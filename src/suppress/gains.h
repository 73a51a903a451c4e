#pragma once

#include "dsp/simd.h"
#include "suppress/layout.h"
#include "suppress/network.h"

namespace mpfkf {

/// Each cell's gain. The network says how much of each cause is in the error, and how to weigh
/// that; the cell's own cues then resolve single harmonics. `bias` adds to every logit.
void choose_gains(Simd simd, const Network::Outputs& outputs, const Features& features, float bias,
                  Cells& gains);

}  // namespace mpfkf
