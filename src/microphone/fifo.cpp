#include "microphone/fifo.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "microphone/canceller.h"

namespace mpfkf::microphone {
namespace {

constexpr std::size_t kBytesPerMs = sizeof(float) * kRate / 1000;
/// Left in the pipe against the jitter of scheduling. Twice as much is not worth a cut.
constexpr std::size_t kCushion = 8 * kBytesPerMs;
/// Audio that the reader has had no need of for this long is only delay.
constexpr std::chrono::milliseconds kWindow{500};
/// Above a sound server's longest period: nobody is reading.
constexpr std::size_t kMaxLevel = 250 * kBytesPerMs;

}  // namespace

Fifo::Fifo(const std::string& path) {
  mkfifo(path.c_str(), S_IRUSR | S_IWUSR);
  file_ = open(path.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (file_ < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  }
  unlink(path.c_str());
}

Fifo::~Fifo() {
  close(file_);
}

void Fifo::write(std::span<const std::byte> audio) {
  const std::size_t before = level();
  lowest_level_ = std::min(lowest_level_, before);
  const auto now = std::chrono::steady_clock::now();
  if (before > kMaxLevel || now - window_start_ > kWindow) {
    const std::size_t unneeded = before > kMaxLevel ? before : lowest_level_;
    drop(unneeded > 2 * kCushion ? unneeded - kCushion : 0);
    lowest_level_ = kMaxLevel;
    window_start_ = now;
  }
  if (::write(file_, audio.data(), audio.size()) < 0) {
    clear();
  }
}

bool Fifo::read(std::span<std::byte> audio) const {
  return level() >= audio.size() && ::read(file_, audio.data(), audio.size()) == std::ssize(audio);
}

std::size_t Fifo::level() const {
  int size = 0;
  ioctl(file_, FIONREAD, &size);
  return size;
}

void Fifo::drop(std::size_t size) const {
  std::array<std::byte, kCushion> waste{};
  while (size > 0 && read(std::span(waste).first(std::min(size, waste.size())))) {
    size -= std::min(size, waste.size());
  }
}

}  // namespace mpfkf::microphone
