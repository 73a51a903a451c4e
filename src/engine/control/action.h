#pragma once

namespace mpfkf {

/// What EchoState wants done with the filter and the reference before the next block.
struct Action {
  enum class Kind {
    kNone,
    kLearn,            ///< Learn an echo at `delay`, from the taps times `factor`, 0 or 1.
    kAddLoudspeaker,   ///< Keep the taps, and learn a second echo at `delay`, with `factor` of the
                       ///< power.
    kRealign,          ///< The taps are good: take the delay and the partitions in use from them.
    kRemember,         ///< They have grown from the known room's, and take their place.
    kRememberAnother,  ///< The same for those of another room.
    kRescale,          ///< Multiply the taps by `factor`.
    kShrink,           ///< The same for taps that have gone astray; their variance stays.
    kDoubt,            ///< The same, and make the filter unsure of them.
    kRestore,          ///< Put the known room back, times `factor`, with its first tap at `delay`.
  };

  bool scales_taps() const {
    return kind == Kind::kLearn || kind == Kind::kRescale || kind == Kind::kShrink ||
           kind == Kind::kDoubt;
  }

  Kind kind = Kind::kNone;
  double delay = 0.0;  ///< In frames.
  float factor = 1.0F;
  bool sharp = false;  ///< `delay` is that of a direct path.
};

}  // namespace mpfkf
