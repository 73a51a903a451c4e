#include "interface/dump/dump_writer.h"

#include <atomic>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <system_error>
#include <utility>

namespace mpfkf {
namespace {

// How long the disk may pause, how often it is written to, and when it is taken to hang.
constexpr std::size_t kQueueS = 8;
constexpr std::chrono::milliseconds kPeriod{100};
constexpr std::chrono::seconds kPatience{3};
// Audio is not live if it takes the queue from the first level to the second, in seconds, at twice
// the pace of real time. The second leaves room for what the recorder holds back, and for a block.
constexpr std::size_t kLowS = 1;
constexpr std::size_t kHighS = 6;
constexpr std::chrono::milliseconds kOutrunTime{1000 * (kHighS - kLowS) / 2};

struct FileCloser {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

}  // namespace

struct DumpWriter::Shared {
  Shared(std::string name, const DumpFormat& shape, std::uint64_t limit)
      : path(std::move(name)),
        format(shape),
        most_bytes(limit),
        too_slow(failure_text("the disk is too slow")),
        queue(kQueueS * static_cast<std::size_t>(shape.sample_rate_hz), shape.channels()) {}

  std::string failure_text(const std::string& cause) const {
    return "The dump " + path + " ends here: " + cause + ". The audio goes on.";
  }

  void fail(const std::string& text) {
    const char* none = nullptr;
    failure.compare_exchange_strong(none, text.c_str());
  }

  void run();
  std::string write_queue();

  const std::string path;
  const DumpFormat format;
  const std::uint64_t most_bytes;
  const std::string too_slow;
  Ring queue;
  std::atomic<const char*> failure = nullptr;
  std::atomic<bool> closed = false;

  // The writing thread's own.
  std::string disk_failure;
  std::unique_ptr<std::FILE, FileCloser> file;
  std::uint64_t frames = 0;

  std::mutex mutex;
  std::condition_variable changed;
  bool awaited = false;
  bool done = false;
};

void DumpWriter::Shared::run() {
  for (bool last = false; !last;) {
    last = closed || failure != nullptr;
    if (const std::string cause = write_queue(); !cause.empty()) {
      fail(disk_failure = failure_text(cause));
      last = true;
    }
    if (last) {
      file.reset();
    }
    std::unique_lock lock(mutex);
    done = last;
    changed.notify_all();
    changed.wait_for(lock, kPeriod,
                     [&] { return last || closed || std::exchange(awaited, false); });
  }
}

// Returns what went wrong, if anything did.
std::string DumpWriter::Shared::write_queue() {
  const auto system_cause = [] { return std::generic_category().message(errno); };
  const auto write_header = [&] {
    const std::string header = format.header(frames);
    return std::fseek(file.get(), 0, SEEK_SET) == 0 &&
           std::fwrite(header.data(), header.size(), 1, file.get()) == 1 &&
           std::fseek(file.get(), 0, SEEK_END) == 0;
  };
  const std::uint64_t most = (most_bytes - DumpFormat::kHeaderBytes) / format.frame_bytes();
  std::string cause;
  while (queue.level() > 0 && cause.empty()) {
    if (!file) {
      file.reset(std::fopen(path.c_str(), "wb"));
      if (!file || std::setvbuf(file.get(), nullptr, _IONBF, 0) != 0 || !write_header()) {
        return system_cause();
      }
    }
    const auto piece = queue.oldest(static_cast<std::size_t>(most - frames));
    const std::size_t count = piece.size() / format.channels();
    const std::size_t written = std::fwrite(piece.data(), format.frame_bytes(), count, file.get());
    cause = written < count ? system_cause() : "";
    frames += written;
    if (!write_header() && cause.empty()) {
      cause = system_cause();
    } else if (frames == most) {
      cause = "it has reached its limit of " + std::to_string(most_bytes >> 20U) + " MiB";
    }
    // Whoever waits for the queue to empty is to find the failure.
    queue.drop(cause.empty() ? count : 0);
  }
  return cause;
}

DumpWriter::DumpWriter(std::string path, const DumpFormat& format, std::uint64_t most_bytes)
    : shared_(std::make_shared<Shared>(std::move(path), format, most_bytes)),
      thread_([shared = shared_] { shared->run(); }) {}

DumpWriter::~DumpWriter() {
  close();
  std::unique_lock lock(shared_->mutex);
  shared_->changed.notify_all();
  const bool done = shared_->changed.wait_for(lock, kPatience, [this] { return shared_->done; });
  lock.unlock();
  done ? thread_.join() : thread_.detach();
}

Ring& DumpWriter::queue() {
  return shared_->queue;
}

void DumpWriter::overflow() {
  shared_->fail(shared_->too_slow);
}

void DumpWriter::close() {
  shared_->closed = true;
}

void DumpWriter::wait_for_room() {
  wait_for_level(queue().capacity() / 2);
}

void DumpWriter::wait_until_written() {
  wait_for_level(0);
}

void DumpWriter::wait_if_outrun() {
  const std::size_t level_s = queue().level() / (queue().capacity() / kQueueS);
  const auto now = std::chrono::steady_clock::now();
  if (level_s < kLowS) {
    last_low_ = now;
  } else if (level_s >= kHighS && now - last_low_ < kOutrunTime) {
    wait_until_written();
  }
}

void DumpWriter::wait_for_level(std::size_t frames) {
  const auto reached = [&] { return failure() != nullptr || queue().level() <= frames; };
  if (!reached()) {
    std::unique_lock lock(shared_->mutex);
    shared_->awaited = true;
    shared_->changed.notify_all();
    if (!shared_->changed.wait_for(lock, kPatience, reached)) {
      overflow();
    }
  }
}

const char* DumpWriter::failure() const {
  return shared_->failure;
}

}  // namespace mpfkf
