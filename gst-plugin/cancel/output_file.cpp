#include "cancel/output_file.h"

#include <fcntl.h>
#include <glib.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>

namespace mpfkf::cancel {
namespace {

namespace fs = std::filesystem;

const char* encoder_for(const fs::path& path) {
  const std::string extension = path.extension().string();
  for (const auto& [known, encoder] : {std::pair{"", "wavenc"},
                                       {".wav", "wavenc"},
                                       {".flac", "flacenc"},
                                       {".ogg", "vorbisenc quality=0.6 ! oggmux"}}) {
    if (g_ascii_strcasecmp(extension.c_str(), known) == 0) {
      return encoder;
    }
  }
  throw std::invalid_argument("cannot write " + path.string() +
                              ": the output's name must end in .wav, .flac or .ogg");
}

}  // namespace

void require_other_than(const std::string& path, std::span<char* const> inputs) {
  for (const char* input : inputs) {
    if (std::error_code missing; fs::equivalent(path, input, missing)) {
      throw std::invalid_argument("writing " + path + " would overwrite the input " + input);
    }
  }
}

OutputFile::OutputFile(const std::string& path)
    : encoder_(encoder_for(path)), path_(fs::weakly_canonical(fs::absolute(path))) {
  if (fs::exists(path_) && !fs::is_regular_file(path_)) {
    throw std::invalid_argument("cannot write " + path + ": it is not a regular file");
  }
  unfinished_ = (path_.parent_path() / ".mpfkf-cancel-XXXXXX").string();
  const int file = g_mkstemp_full(unfinished_.data(), O_WRONLY, 0666);
  if (file < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path);
  }
  close(file);
}

OutputFile::~OutputFile() {
  unlink(unfinished_.c_str());
}

void OutputFile::finish() {
  fs::rename(unfinished_, path_);
}

}  // namespace mpfkf::cancel
