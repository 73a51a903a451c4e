#pragma once

#include <mutex>
#include <optional>

#include "echo_path.h"
#include "properties.h"
#include "stats.h"

namespace mpfkf::gst {

/// What the application's threads and the streaming threads hand to each other: settings and
/// requests one way, statistics the other. Its lock is held only while those are copied, so no
/// caller waits for a block or for a new engine.
class Mailbox {
 public:
  /// All that the application has asked for since the last take(), in the order in which it is
  /// done.
  struct Requests {
    Settings settings;
    bool reset = false;
    EchoPaths echo_paths;
  };

  /// Throws std::invalid_argument, and keeps the value, if the present streams cannot run with it.
  void set(const Setting& setting, const Setting::Value& value);
  Settings settings() const;
  Stats stats() const;
  void reset();
  void set_echo_path(EchoPaths::key_type channels, EchoPath path);

  /// Absent if nothing has been asked for.
  std::optional<Requests> take();

  /// `streams` has the rate and the channels that settings must fit. While there is none there may
  /// be no bus to carry an error either, so the checking is left to the start.
  void publish(const Stats& stats, const std::optional<Config>& streams);

 private:
  mutable std::mutex mutex_;
  Requests requests_;
  bool pending_ = false;
  Stats stats_;
  std::optional<Config> streams_;
};

}  // namespace mpfkf::gst
