#include "interface/words.h"

#include <algorithm>
#include <array>
#include <iomanip>
#include <limits>
#include <locale>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "dsp/overloaded.h"
#include "interface/preset_table.h"

namespace mpfkf {
namespace {

using Value = Setting::Value;

/// GStreamer takes these for a boolean, in either case.
constexpr std::array kFalseAndTrue{"false", "true", "0", "1", "no", "yes", "f", "t"};

template <typename Rows>
std::string one_of(const Rows& rows) {
  std::string list;
  for (const auto& row : rows) {
    (list += list.empty() ? "one of " : ", ") += row.name;
  }
  return list;
}

[[noreturn]] void refuse(const std::string& name, const std::string& text,
                         const std::string& allowed) {
  throw std::invalid_argument(name + " is '" + text + "', and must be " + allowed);
}

template <typename Number>
std::optional<Number> read_number(const std::string& text) {
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  Number number{};
  return (stream >> number) && stream.eof() ? std::optional(number) : std::nullopt;
}

std::optional<Value> read_as(Setting::Flag /*kind*/, std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](char letter) { return std::tolower(letter, std::locale::classic()); });
  const auto* found = std::ranges::find(kFalseAndTrue, text);
  if (found == kFalseAndTrue.end()) {
    return std::nullopt;
  }
  return (found - kFalseAndTrue.begin()) % 2 == 1;
}

template <typename Whole>
std::optional<Value> read_as(Setting::Range<Whole> range, const std::string& text) {
  const auto number = read_number<std::int64_t>(text);
  if (!number || std::cmp_less(*number, range.lowest) || std::cmp_greater(*number, range.highest)) {
    return std::nullopt;
  }
  return *number;
}

std::optional<Value> read_as(Setting::Fraction /*kind*/, const std::string& text) {
  const auto number = read_number<double>(text);
  if (!number || *number <= 0.0 || *number > 1.0) {
    return std::nullopt;
  }
  return *number;
}

std::optional<Value> read_as(Setting::Choice choice, const std::string& text) {
  for (std::size_t index = 0; index < choice.options.size(); ++index) {
    // As in a pipeline, an option also goes by its number and by its help.
    const Setting::Option& option = choice.options[index];
    if (text == option.name || text == option.help || text == std::to_string(index)) {
      return static_cast<std::int64_t>(index);
    }
  }
  return std::nullopt;
}

std::optional<Value> read_as(Setting::Path /*kind*/, const std::string& text) {
  return text;
}

/// From its opening quote on. Two quotes stand for one, so that a backslash is only a backslash.
std::string read_quoted(std::istream& words, const std::string& name) {
  std::string value;
  for (std::string part; words.peek() == '"'; value += words.peek() == '"' ? part + '"' : part) {
    if (std::getline(words.ignore(), part, '"').eof()) {
      throw std::invalid_argument("the value of " + name + " lacks its closing quote");
    }
  }
  return value;
}

/// The name and the value of each word.
std::vector<std::pair<std::string, std::string>> split(std::string_view text) {
  std::vector<std::pair<std::string, std::string>> pairs;
  std::istringstream words{std::string(text)};
  words.imbue(std::locale::classic());
  for (std::string name; (words >> std::ws).good() && std::getline(words, name, '=');) {
    if (words.eof() || name.find_first_of(" \t\n") != std::string::npos) {
      throw std::invalid_argument("'" + name.substr(0, name.find_first_of(" \t\n")) +
                                  "' is not of the form NAME=VALUE");
    }
    std::string value;
    if (words.peek() == '"') {
      value = read_quoted(words, name);
    } else if (words.peek() > ' ') {
      words >> value;
    }
    pairs.emplace_back(name, value);
  }
  return pairs;
}

Assignment assignment(const std::string& name, const std::string& text) {
  const Setting* setting = find_setting(name);
  if (setting == nullptr || setting->use == Setting::Use::kPipeline) {
    throw std::invalid_argument("there is no setting '" + name + "'");
  }
  return {setting, read_value(*setting, text)};
}

}  // namespace

Value read_value(const Setting& setting, const std::string& text) {
  std::optional<Value> value =
      std::visit([&](const auto& kind) { return read_as(kind, text); }, setting.kind);
  if (!value) {
    refuse(setting.name, text, allowed_values(setting));
  }
  return *std::move(value);
}

std::string text_of(const Setting& setting, const Value& value) {
  if (const auto* choice = std::get_if<Setting::Choice>(&setting.kind)) {
    return choice->options[static_cast<std::size_t>(std::get<std::int64_t>(value))].name;
  }
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text << std::boolalpha << std::setprecision(std::numeric_limits<double>::digits10);
  std::visit([&](const auto& held) { text << held; }, value);
  return text.str();
}

std::string allowed_values(const Setting& setting) {
  return std::visit(Overloaded{[](Setting::Flag) { return std::string("true or false"); },
                               [](Setting::Fraction) { return std::string("above 0, up to 1"); },
                               [](Setting::Choice choice) { return one_of(choice.options); },
                               [](Setting::Path) { return std::string("a path"); },
                               [](auto range) {
                                 return "a whole number from " + std::to_string(range.lowest) +
                                        " to " + std::to_string(range.highest);
                               }},
                    setting.kind);
}

std::vector<Assignment> read_words(std::string_view text) {
  std::vector<Assignment> assignments;
  for (const auto& [name, value] : split(text)) {
    if (name != "preset") {
      assignments.push_back(assignment(name, value));
      continue;
    }
    const Preset* preset = find_preset(value);
    if (preset == nullptr) {
      refuse(name, value, one_of(kPresets));
    }
    for (const auto& [its_name, its_value] : split(preset->words)) {
      assignments.push_back(assignment(its_name, its_value));
    }
  }
  return assignments;
}

Settings with_words(Settings settings, std::string_view text) {
  for (const auto& [setting, value] : read_words(text)) {
    setting->field.set(settings, value);
  }
  return settings;
}

std::string word_for(std::string_view name, std::string_view value) {
  std::string word = std::string(name) + "=\"";
  for (const char letter : value) {
    word.append(letter == '"' ? 2 : 1, letter);
  }
  return word + "\" ";
}

}  // namespace mpfkf
