#pragma once

#include <filesystem>
#include <span>
#include <string>

namespace mpfkf::cancel {

/// Throws std::invalid_argument if `path` is one of the inputs, under whatever name.
void require_other_than(const std::string& path, std::span<char* const> inputs);

/// The result is written beside its place, and moved there only when it is whole.
class OutputFile {
 public:
  /// Throws if it cannot be written.
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// The elements that make a file of its kind, as in a launch line.
  const char* encoder() const { return encoder_; }
  const std::string& unfinished() const { return unfinished_; }

  void finish();

 private:
  const char* encoder_;
  std::filesystem::path path_;
  std::string unfinished_;
};

}  // namespace mpfkf::cancel
