#pragma once

#include <map>
#include <set>
#include <string>

namespace mpfkf::microphone {

/// Where audio flows in the sound server, between named vertices: devices, streams, and the filters
/// that join them.
class Routing {
 public:
  using Vertices = std::set<std::string>;

  void connect(const std::string& from, const std::string& to) { edges_[from].insert(to); }

  /// Audio that ends here is heard by nobody: it is a source, or a stream that is paused.
  void mark_idle(const std::string& vertex) { idle_.insert(vertex); }

  /// Audio that gets here is heard, wherever else it goes: it is a sink.
  void mark_listening(const std::string& vertex) { listening_.insert(vertex); }

  /// All that `start` feeds, and itself. The way does not lead on through `barrier`.
  Vertices fed_by(const std::string& start, const std::string& barrier) const;

  bool anyone_listens_to(const std::string& start) const;

 private:
  std::map<std::string, Vertices> edges_;
  Vertices idle_;
  Vertices listening_;
};

}  // namespace mpfkf::microphone
