#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <thread>

#include "dsp/ring.h"
#include "interface/dump/dump_format.h"

namespace mpfkf {

/// Writes the frames of a queue into a dump, on a thread of its own. The file is made when the
/// first come, and is whole after every write, so a crash leaves one that opens. The first failure
/// ends the writing.
class DumpWriter {
 public:
  static constexpr std::uint64_t kMostBytes = std::uint64_t{1} << 30U;

  DumpWriter(std::string path, const DumpFormat& format, std::uint64_t most_bytes = kMostBytes);

  /// Waits for the rest to be written, but gives up on a disk that hangs.
  ~DumpWriter();
  DumpWriter(const DumpWriter&) = delete;
  DumpWriter& operator=(const DumpWriter&) = delete;

  /// For one thread. Of what follows, only the three that say so wait or take a lock.
  Ring& queue();

  /// The queue had no room for a block.
  void overflow();

  /// No more frames come.
  void close();

  /// For audio that is not live, and so outruns any disk. These give up as the destructor does.
  void wait_for_room();
  void wait_until_written();

  /// For audio that may or may not be live, after each block. It waits only if the queue has filled
  /// up much faster than real time, so a disk that hangs never holds up a live thread.
  void wait_if_outrun();

  /// Null, or why the writing has ended. The text lasts as long as this does.
  const char* failure() const;

 private:
  struct Shared;

  void wait_for_level(std::size_t frames);

  std::shared_ptr<Shared> shared_;
  std::chrono::steady_clock::time_point last_low_ = std::chrono::steady_clock::now();
  std::thread thread_;
};

}  // namespace mpfkf
