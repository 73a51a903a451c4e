#pragma once

#include <chrono>
#include <cstddef>
#include <span>
#include <string>

namespace mpfkf::microphone {

/// The named pipe that carries the cleaned microphone to PulseAudio. It never blocks, and
/// drops what piles up, so that a hiccup does not become a lasting delay.
class Fifo {
 public:
  /// Opens the pipe, which it makes if need be, and takes its name away.
  explicit Fifo(const std::string& path);
  ~Fifo();
  Fifo(const Fifo&) = delete;
  Fifo& operator=(const Fifo&) = delete;

  /// For one thread.
  void write(std::span<const std::byte> audio);

  void clear() const { drop(level()); }

 private:
  /// Fills all of `audio`, or takes nothing and returns false.
  bool read(std::span<std::byte> audio) const;
  std::size_t level() const;
  void drop(std::size_t size) const;

  int file_;
  std::size_t lowest_level_ = 0;  ///< Since window_start_.
  std::chrono::steady_clock::time_point window_start_;
};

}  // namespace mpfkf::microphone
