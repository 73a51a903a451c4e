#include "library/options.h"

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <iomanip>
#include <locale>
#include <sstream>
#include <stdexcept>

#include "preset_table.h"

namespace mpfkf::library {
namespace {

class Setting {
 public:
  Setting(std::string name, std::string value) : name_(std::move(name)), value_(std::move(value)) {}

  bool is(std::string_view name) const { return name_ == name; }
  const std::string& name() const { return name_; }
  const std::string& text() const { return value_; }

  [[noreturn]] void refuse(const std::string& allowed) const {
    throw std::invalid_argument(name_ + " is '" + value_ + "', and must be " + allowed);
  }

  /// The choices are in the order of the enumerators.
  template <typename Enum>
  Enum one_of(std::initializer_list<std::string_view> choices) const {
    const auto* found = std::ranges::find(choices, value_);
    if (found == choices.end()) {
      std::string list;
      for (const std::string_view choice : choices) {
        (list += list.empty() ? "one of " : ", ") += choice;
      }
      refuse(list);
    }
    return static_cast<Enum>(found - choices.begin());
  }

  bool flag() const { return one_of<int>({"false", "true", "0", "1"}) % 2 == 1; }

  std::int64_t integer(std::int64_t lowest, std::int64_t highest) const {
    std::int64_t value = 0;
    if (!read(value) || value < lowest || value > highest) {
      refuse("a whole number from " + std::to_string(lowest) + " to " + std::to_string(highest));
    }
    return value;
  }

  double fraction() const {
    double value = 0.0;
    if (!read(value) || value <= 0.0 || value > 1.0) {
      refuse("above 0, up to 1");
    }
    return value;
  }

 private:
  template <typename Number>
  bool read(Number& value) const {
    std::istringstream stream(value_);
    stream.imbue(std::locale::classic());
    return (stream >> value) && stream.eof();
  }

  std::string name_;
  std::string value_;
};

void load_preset(Options& options, const Setting& setting) {
  const Preset* preset = find_preset(setting.text());
  if (preset == nullptr) {
    std::string list;
    for (const Preset& each : kPresets) {
      (list += list.empty() ? "one of " : ", ") += each.name;
    }
    setting.refuse(list);
  }
  options.config.partition_count = preset->partition_count;
  options.controls.suppression = preset->suppression;
  options.controls.noise_suppression |= preset->whole_chain;
  options.controls.gain_control |= preset->whole_chain;
  options.controls.high_pass_filter |= preset->whole_chain;
}

void apply(Options& options, const Setting& setting) {
  auto& [config, controls, dump_location] = options;
  for (const auto& [name, flag] : {std::pair{"auto-delay", &controls.auto_delay},
                                   {"drift-compensation", &controls.drift_compensation},
                                   {"bypass", &controls.bypass},
                                   {"voice-detection", &controls.voice_detection},
                                   {"noise-suppression", &controls.noise_suppression},
                                   {"gain-control", &controls.gain_control},
                                   {"high-pass-filter", &controls.high_pass_filter}}) {
    if (setting.is(name)) {
      *flag = setting.flag();
      return;
    }
  }
  if (setting.is("preset")) {
    load_preset(options, setting);
  } else if (setting.is("partition-count")) {
    config.partition_count = static_cast<std::size_t>(setting.integer(1, kMaxPartitionCount));
  } else if (setting.is("block-length")) {
    config.block_length = static_cast<std::size_t>(setting.integer(0, kMaxBlockLength));
  } else if (setting.is("algorithm")) {
    config.algorithm = setting.one_of<Algorithm>({"mpfkf", "mpfkf-full", "pfkf"});
  } else if (setting.is("transition-factor")) {
    controls.transition_factor = setting.fraction();
  } else if (setting.is("suppression")) {
    controls.suppression = setting.one_of<Suppression>({"off", "low", "moderate", "high"});
  } else if (setting.is("delay")) {
    controls.delay_s = static_cast<double>(setting.integer(-kMaxDelayNs, kMaxDelayNs)) / 1e9;
  } else if (setting.is("noise-suppression-level")) {
    controls.noise_suppression_level =
        setting.one_of<NoiseSuppression>({"low", "moderate", "high", "very-high"});
  } else if (setting.is("target-level-dbfs")) {
    controls.target_level_db = static_cast<int>(setting.integer(0, kLowestTargetLevelDb));
  } else if (setting.is("dump-location")) {
    dump_location = setting.text();
  } else {
    throw std::invalid_argument("there is no setting '" + setting.name() + "'");
  }
}

}  // namespace

Options with_settings(Options options, std::string_view text) {
  std::istringstream words{std::string(text)};
  words.imbue(std::locale::classic());
  for (std::string name; (words >> std::ws).good() && std::getline(words, name, '=');) {
    if (words.eof() || name.find_first_of(" \t\n") != std::string::npos) {
      throw std::invalid_argument("'" + name.substr(0, name.find_first_of(" \t\n")) +
                                  "' is not of the form NAME=VALUE");
    }
    std::string value;
    if (words.peek() > ' ') {
      words >> std::quoted(value);
    }
    apply(options, {name, value});
  }
  return options;
}

}  // namespace mpfkf::library
