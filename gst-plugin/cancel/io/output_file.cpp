#include "cancel/io/output_file.h"

#include <fcntl.h>
#include <glib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>

namespace mpfkf::cancel {
namespace {

namespace fs = std::filesystem;

fs::path resolved(const std::string& path) {
  std::error_code unreadable;
  const fs::path result = fs::weakly_canonical(fs::absolute(path, unreadable), unreadable);
  return unreadable ? fs::path(path) : result;
}

/// The permissions count even for root, who could write anyway.
bool is_read_only(const fs::path& path) {
  constexpr fs::perms kWrite =
      fs::perms::owner_write | fs::perms::group_write | fs::perms::others_write;
  return access(path.c_str(), W_OK) != 0 ||
         (fs::status(path).permissions() & kWrite) == fs::perms::none;
}

/// Only root may give a file away. If it cannot even keep its group, ours gains no right by that.
void copy_permissions(const fs::path& from, const fs::path& to) {
  struct stat old {};
  if (stat(from.c_str(), &old) != 0) {
    return;
  }
  const bool same_group = chown(to.c_str(), old.st_uid, old.st_gid) == 0 ||
                          chown(to.c_str(), static_cast<uid_t>(-1), old.st_gid) == 0;
  // A file system without permissions may refuse, and has none to lose.
  chmod(to.c_str(), old.st_mode & (same_group ? 0777U : 0707U));
}

}  // namespace

bool same_file(const std::string& one, const std::string& other) {
  std::error_code missing;
  return fs::equivalent(one, other, missing) || resolved(one) == resolved(other);
}

OutputFile::OutputFile(const std::string& path) : path_(resolved(path)) {
  const bool replaces = fs::exists(path_);
  if (path.empty() || (replaces && !fs::is_regular_file(path_))) {
    throw std::invalid_argument("cannot write " + path + ": it is not a regular file");
  }
  if (replaces && is_read_only(path_)) {
    throw std::invalid_argument("cannot write " + path + ": it is read-only");
  }
  unfinished_ = (path_.parent_path() / ".mpfkf-cancel-XXXXXX").string();
  const int file = g_mkstemp_full(unfinished_.data(), O_WRONLY, replaces ? 0600 : 0666);
  if (file < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path);
  }
  close(file);
}

OutputFile::~OutputFile() {
  unlink(unfinished_.c_str());
}

void OutputFile::finish() {
  copy_permissions(path_, unfinished_);
  fs::rename(unfinished_, path_);
}

}  // namespace mpfkf::cancel
