#pragma once

#include <filesystem>
#include <string>

namespace mpfkf::cancel {

/// Whether two names lead to one file, which need not exist yet.
bool same_file(const std::string& one, const std::string& other);

/// The result is written beside its place, and moved there only when it is whole. It gets the
/// permissions of a file that it replaces.
class OutputFile {
 public:
  /// Throws if it cannot be written.
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  const std::string& unfinished() const { return unfinished_; }

  void finish();

 private:
  std::filesystem::path path_;
  std::string unfinished_;
};

}  // namespace mpfkf::cancel
