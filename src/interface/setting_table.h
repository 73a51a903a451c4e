#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>

#include "settings.h"

namespace mpfkf {

enum class FarSource { kPlayback, kMonitor };

/// All that a user can set, in any host. The initial values are the defaults.
struct Settings {
  Config config;  ///< The rate and the channels come from the streams instead.
  Controls controls;
  std::string dump_location;
  FarSource far_source = FarSource::kPlayback;
  bool post_messages = false;
  std::uint64_t interval = 1'000'000'000;
};

/// One row of the table that gives the element its properties, the library its words, and the
/// manual its lists.
struct Setting {
  /// The kinds of value. `Whole` is the C type of the element's property.
  struct Flag {};
  template <typename Whole>
  struct Range {
    Whole lowest;
    Whole highest;
  };
  struct Fraction {};  ///< Above 0, up to 1.
  struct Option {
    const char* name;
    const char* help;
  };
  struct Choice {
    std::span<const Option> options;  ///< The value is an index into them.
  };
  struct Path {};
  using Kind = std::variant<Flag, Range<int>, Range<unsigned>, Range<std::int64_t>,
                            Range<std::uint64_t>, Fraction, Choice, Path>;

  /// A Range and a Choice both have whole numbers.
  using Value = std::variant<bool, std::int64_t, double, std::string>;

  /// Its place in Settings.
  struct Field {
    Value (*get)(const Settings&);
    void (*set)(Settings&, const Value&);
  };

  enum class Use {
    kSmooth,      ///< It may change at any block, without a click.
    kAnyTime,     ///< It may change at any block.
    kAtCreation,  ///< The library takes it only at creation. The element starts that part anew.
    kFixed,     ///< As that, but the element takes it only up to READY, since it changes the caps.
    kPipeline,  ///< Only the element has it.
  };

  const char* name;
  Kind kind;
  Field field;
  Use use;
  const char* help;  ///< Names and values stand in backquotes.

  bool only_at_creation() const { return use == Use::kAtCreation || use == Use::kFixed; }
};

std::span<const Setting> all_settings();

/// Null if there is none of that name.
const Setting* find_setting(std::string_view name);

}  // namespace mpfkf
