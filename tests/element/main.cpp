#include <gst/gst.h>
#include <gtest/gtest.h>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/lsan_interface.h>

#include <array>
#include <atomic>

/// GLib makes a table of quarks as it is loaded, and drops it on purpose when it has to grow. A
/// pointer to each of the process's first allocations keeps that from counting as a leak.
extern "C" void __sanitizer_malloc_hook(const volatile void* memory, std::size_t /*size*/) {
  static std::array<std::atomic<const volatile void*>, 256> first;
  static std::atomic<std::size_t> count;
  if (const std::size_t index = count++; index < first.size()) {
    first[index] = memory;
  }
}
#endif

extern "C" {
GST_PLUGIN_STATIC_DECLARE(mpfkf);
}

/// GLib, GStreamer and FFTW are not instrumented, so their own locks cannot be seen.
extern "C" const char* __tsan_default_options() {  // NOLINT: the sanitizer chose the name
  return "ignore_noninstrumented_modules=1";
}

/// Any warning of GLib's is fatal, and gst_deinit() makes the leak tracer give one.
int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  g_setenv("GST_TRACERS", "leaks", TRUE);
  // The plugin under test is linked in, and an installed one must not take its place.
  g_unsetenv("GST_PLUGIN_PATH");
  g_unsetenv("GST_PLUGIN_PATH_1_0");
  {
#if defined(__SANITIZE_ADDRESS__)
    const __lsan::ScopedDisabler registry_leaks_a_little;
#endif
    gst_init(&argc, &argv);
  }
  g_log_set_always_fatal(static_cast<GLogLevelFlags>(G_LOG_LEVEL_WARNING | G_LOG_LEVEL_CRITICAL));
  GST_PLUGIN_STATIC_REGISTER(mpfkf);
  const int result = RUN_ALL_TESTS();
  gst_deinit();
  return result;
}
