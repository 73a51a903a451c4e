#include "microphone/routing.h"

#include <algorithm>
#include <vector>

namespace mpfkf::microphone {

Routing::Vertices Routing::fed_by(const std::string& start, const std::string& barrier) const {
  Vertices found;
  for (std::vector<std::string> open{start}; !open.empty();) {
    const std::string vertex = std::move(open.back());
    open.pop_back();
    const auto onward = edges_.find(vertex);
    if (found.insert(vertex).second && vertex != barrier && onward != edges_.end()) {
      open.insert(open.end(), onward->second.begin(), onward->second.end());
    }
  }
  return found;
}

bool Routing::anyone_listens_to(const std::string& start) const {
  return std::ranges::any_of(fed_by(start, ""), [this](const std::string& vertex) {
    return listening_.contains(vertex) || (!edges_.contains(vertex) && !idle_.contains(vertex));
  });
}

}  // namespace mpfkf::microphone
