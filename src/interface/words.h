#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "interface/setting_table.h"

namespace mpfkf {

/// Settings as text: words of the form NAME=VALUE. All that reads them throws
/// std::invalid_argument, and says what there is to choose from.

struct Assignment {
  const Setting* setting;
  Setting::Value value;
};

Setting::Value read_value(const Setting& setting, const std::string& text);

/// What read_value() takes back.
std::string text_of(const Setting& setting, const Setting::Value& value);

/// The values that the setting takes, as the end of a sentence.
std::string allowed_values(const Setting& setting);

/// A value with spaces stands in double quotes, and a quote in it is written twice. `preset=NAME`
/// stands for that preset's words. The settings that only a pipeline has are refused.
std::vector<Assignment> read_words(std::string_view text);

/// Applies them from left to right.
Settings with_words(Settings settings, std::string_view text);

/// One word, with a space behind it, that read_words() takes as this name and this value.
std::string word_for(std::string_view name, std::string_view value);

}  // namespace mpfkf
