#pragma once

#include <variant>

namespace mpfkf {

/// What EchoState wants done with the filter and the reference before the next block.
/// ChannelCanceller::carry_out() does it. Delays are in frames.
namespace action {

struct None {};

/// Move the reference to an echo, and make the filter unsure of its taps.
struct Learn {
  double delay;
  bool sharp;  ///< `delay` is that of a direct path.
  bool keep_taps;
};

/// Keep the taps, and learn a second echo.
struct AddLoudspeaker {
  double delay;
  float power_share;  ///< Of the first one's.
};

/// The taps are good: take the delay and the partitions in use from them.
struct Realign {};

/// The taps become the known room.
struct Remember {
  bool same_room;  ///< They have grown from the ones that they replace.
};

/// The echo has another gain.
struct Rescale {
  float gain;
};

/// Taps that have gone astray are scaled down. Their variance stays.
struct Shrink {
  float gain;
};

/// The same, and their variance is raised.
struct Doubt {
  float gain;
};

/// Put the known room back.
struct Restore {
  double first_tap;
  bool inverted;
};

}  // namespace action

using Action =
    std::variant<action::None, action::Learn, action::AddLoudspeaker, action::Realign,
                 action::Remember, action::Rescale, action::Shrink, action::Doubt, action::Restore>;

}  // namespace mpfkf
