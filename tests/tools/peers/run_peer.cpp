// Runs one peer over two files of raw floats, for ./run compare.

#include <stdexcept>

#include "dsp/planes.h"
#include "tools/common/program.h"
#include "tools/common/raw_file.h"
#include "tools/peers/peers.h"

namespace mpfkf::test {
namespace {

int run(const Arguments& arguments) {
  if (arguments.size() != 5) {
    throw std::invalid_argument("usage: run_peer PEER RATE FAR MICROPHONE OUTPUT");
  }
  const auto peer = make_peer(arguments[0], std::stoi(arguments[1]));
  const std::size_t step = peer->frame_count();
  Signal far = read_raw(arguments[2]);
  Signal near = read_raw(arguments[3]);
  Signal out(rounded_up(near.size(), step));
  far.resize(out.size());
  near.resize(out.size());
  for (std::size_t n = 0; n < out.size(); n += step) {
    peer->process(Samples(far).subspan(n, step), Samples(near).subspan(n, step),
                  std::span(out).subspan(n, step));
  }
  write_raw(arguments[4], out);
  return 0;
}

}  // namespace
}  // namespace mpfkf::test

int main(int argc, char** argv) {
  return mpfkf::test::run_main(argc, argv, mpfkf::test::run);
}
