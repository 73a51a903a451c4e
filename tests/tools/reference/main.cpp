// Usage: reference --check|--write ROOT. Makes the lists in the manual and in mpfkf.h from the
// tables of src/interface/.

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "dsp/overloaded.h"
#include "interface/diagnosis_table.h"
#include "interface/preset_table.h"
#include "interface/statistic_table.h"
#include "interface/words.h"

namespace mpfkf::test {
namespace {

std::string code(const std::string& text) {
  return "`" + text + "`";
}

std::string row(const std::vector<std::string>& cells) {
  std::string line = "|";
  for (const std::string& cell : cells) {
    line += " " + cell + " |";
  }
  return line + "\n";
}

std::string heading(const std::vector<std::string>& cells) {
  return row(cells) + row(std::vector<std::string>(cells.size(), "---"));
}

std::string values_of(const Setting& setting) {
  return std::visit(Overloaded{[](Setting::Choice choice) {
                                 std::string list;
                                 for (const Setting::Option& option : choice.options) {
                                   list += (list.empty() ? "" : ", ") + code(option.name);
                                 }
                                 return list;
                               },
                               []<typename Whole>(Setting::Range<Whole> range) {
                                 return std::to_string(range.lowest) + " to " +
                                        std::to_string(range.highest);
                               },
                               [&](auto /*other*/) { return allowed_values(setting); }},
                    setting.kind);
}

std::string default_of(const Setting& setting) {
  return text_of(setting, setting.field.get({}));
}

const char* changes(Setting::Use use) {
  switch (use) {
    case Setting::Use::kSmooth:
      return "smoothly";
    case Setting::Use::kAnyTime:
      return "at once";
    case Setting::Use::kAtCreation:
      return "anew";
    case Setting::Use::kFixed:
      return "up to READY";
    case Setting::Use::kPipeline:
      break;
  }
  return "element only";
}

std::string settings() {
  std::string table = heading({"Property", "Values", "Default", "Changes", "Meaning"});
  for (const Setting& setting : all_settings()) {
    const std::string initial = default_of(setting);
    table += row({code(setting.name), values_of(setting), initial.empty() ? "NULL" : code(initial),
                  changes(setting.use), setting.help});
  }
  return table;
}

std::string statistics() {
  const Overloaded type{[](bool) { return "gboolean"; }, [](std::int64_t) { return "gint64"; },
                        [](std::uint64_t) { return "guint64"; }, [](double) { return "gdouble"; }};
  std::string table = heading({"Field", "Type", "Meaning"});
  for (const Statistic& field : all_statistics()) {
    table += row({code(field.name), code(std::visit(type, field.read({}))), field.help});
  }
  return table;
}

std::string diagnoses() {
  std::string table = heading({"Diagnosis", "Warns", "Remedy"});
  for (const Diagnosis& diagnosis : all_diagnoses()) {
    table += row({diagnosis.sentence, diagnosis.fault != Diagnosis::Fault::kNone ? "yes" : "no",
                  diagnosis.remedy});
  }
  return table;
}

std::string presets() {
  std::string table = heading({"Preset", "Sets", "For"});
  for (const Preset& preset : kPresets) {
    table += row({code(preset.name), code(preset.words), preset.purpose});
  }
  return table;
}

/// Fills the lines of a C comment.
std::string comment(const std::vector<std::string>& words) {
  constexpr std::size_t kColumns = 96;
  std::string lines;
  std::string line = " *  ";
  for (const std::string& word : words) {
    if (line.size() + word.size() >= kColumns) {
      lines += line + "\n";
      line = " *  ";
    }
    line += " " + word;
  }
  return lines + line + "\n";
}

std::string header_lists() {
  std::vector<std::string> words;
  for (const Setting& setting : all_settings()) {
    if (setting.use != Setting::Use::kPipeline) {
      words.push_back(setting.name + ("=" + default_of(setting)));
    }
  }
  std::vector<std::string> names;
  names.reserve(kPresets.size());
  for (const Preset& preset : kPresets) {
    names.push_back(std::string("preset=") + preset.name);
  }
  std::vector<std::string> fields{"latency", "out-channels"};
  for (const Statistic& field : all_statistics()) {
    fields.emplace_back(field.name);
  }
  return comment(words) + " * Presets:\n" + comment(names) + " * Statistics:\n" + comment(fields);
}

/// `text` belongs between `begin` and `end`.
struct Region {
  std::string file;
  std::string begin;
  std::string end;
  std::string text;
};

Region in_docs(const std::string& page, const std::string& name, const std::string& table) {
  return {"docs/" + page, "<!-- " + name + " -->\n\n", "\n<!-- /" + name + " -->", table};
}

bool update(const std::filesystem::path& root, const Region& region, bool write) {
  std::ostringstream read;
  read << std::ifstream(root / region.file).rdbuf();
  std::string page = read.str();
  const std::size_t begin = page.find(region.begin);
  const std::size_t end = page.find(region.end, begin);
  if (end == std::string::npos) {
    std::cerr << region.file << " has no region from " << region.begin << " to " << region.end
              << '\n';
    return false;
  }
  const std::size_t first = begin + region.begin.size();
  if (page.compare(first, end - first, region.text) == 0) {
    return true;
  }
  if (!write) {
    std::cerr << region.file << " differs from the tables. Run ./run reference\n";
    return false;
  }
  std::ofstream file(root / region.file);
  return static_cast<bool>(file << page.replace(first, end - first, region.text) << std::flush);
}

bool update_all(const std::filesystem::path& root, bool write) {
  bool good = true;
  for (const Region& region : {in_docs("reference.md", "settings", settings()),
                               in_docs("reference.md", "statistics", statistics()),
                               in_docs("troubleshooting.md", "diagnoses", diagnoses()),
                               in_docs("presets.md", "presets", presets()),
                               Region{"src/library/mpfkf.h", " * Settings, with their defaults:\n",
                                      " *\n * SPDX", header_lists()}}) {
    good = update(root, region, write) && good;
  }
  return good;
}

}  // namespace
}  // namespace mpfkf::test

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() != 2 || (arguments[0] != "--check" && arguments[0] != "--write")) {
    std::cerr << "Usage: reference --check|--write ROOT\n";
    return EXIT_FAILURE;
  }
  return mpfkf::test::update_all(arguments[1], arguments[0] == "--write") ? EXIT_SUCCESS
                                                                          : EXIT_FAILURE;
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return EXIT_FAILURE;
}
