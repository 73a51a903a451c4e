// mpfkf-cancel: removes the echo from a recording, or runs a dump again.

#include <cstdlib>
#include <exception>

#include "cancel/interruption.h"
#include "cancel/job.h"

int main(int argc, char** argv) {
  using namespace mpfkf::cancel;
  try {
    const Options options = parse(argc, argv);
    catch_interruptions();
    print_summary(run_job(options));
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    g_printerr("mpfkf-cancel: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
