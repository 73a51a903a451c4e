#pragma once

#include <glib.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <system_error>

#include "interface/free_with.h"

namespace mpfkf::microphone {

inline std::string runtime_file(const char* suffix) {
  g_mkdir_with_parents(g_get_user_runtime_dir(), S_IRWXU);
  return std::string(g_get_user_runtime_dir()) + "/mpfkf-microphone" + suffix;
}

/// Throws if another process of the user's holds it. The kernel takes it from one that is killed.
class InstanceLock {
 public:
  InstanceLock() : file_(std::fopen(path_.c_str(), "we")) {
    if (!file_) {
      throw std::system_error(errno, std::generic_category(), "cannot write " + path_);
    }
    if (flock(fileno(file_.get()), LOCK_EX | LOCK_NB) != 0) {
      throw std::runtime_error("it is already running");
    }
  }
  ~InstanceLock() { std::remove(path_.c_str()); }

 private:
  std::string path_ = runtime_file(".lock");
  std::unique_ptr<std::FILE, FreeWith<std::fclose>> file_;
};

}  // namespace mpfkf::microphone
