#pragma once

namespace mpfkf {

/// How much of the near-end voice may be given up to hide the echo that the filter leaves.
enum class Suppression { kOff, kLow, kModerate, kHigh };

/// The same for the near end's noise.
enum class NoiseSuppression { kLow, kModerate, kHigh, kVeryHigh };

}  // namespace mpfkf
