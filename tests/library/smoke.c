/* The library's test on every platform: it needs only a C99 compiler. */
#include <mpfkf.h>
#include <stdio.h>
#include <string.h>

enum { FRAMES = 160, STEPS = 300, DELAY = 700 };

static int16_t reference[FRAMES * STEPS];

static int failed(const char* what) {
  printf("FAILED: %s (%s)\n", what, mpfkf_error());
  return 1;
}

/* Whether the last second's output has less than a thousandth of its echo's energy. */
static int cancels(const char* settings, int paired) {
  MpfkfCanceller* aec = mpfkf_create(16000, 1, 16000, 1, settings);
  double before = 0;
  double after = 0;
  int status = aec ? 0 : -1;
  for (size_t step = 0; step < STEPS && status == 0; ++step) {
    const int16_t* played = reference + step * FRAMES;
    int16_t microphone[FRAMES];
    int16_t out[FRAMES] = {0};
    for (int n = 0; n < FRAMES; ++n) {
      const int heard = played + n >= reference + DELAY + 50;
      microphone[n] = (int16_t)(heard ? played[n - DELAY] / 2 - played[n - DELAY - 50] / 5 : 0);
    }
    status = paired ? mpfkf_process_s16(aec, played, microphone, out, FRAMES)
                    : mpfkf_playback_s16(aec, played, FRAMES) ||
                          mpfkf_capture_s16(aec, microphone, out, FRAMES);
    for (int n = 0; n < FRAMES && step >= STEPS - 100; ++n) {
      before += (double)microphone[n] * microphone[n];
      after += (double)out[n] * out[n];
    }
  }
  double delay_ns = 0;
  mpfkf_get(aec, "delay", &delay_ns);
  mpfkf_destroy(aec);
  printf("'%s': %.2g of the echo is left, delay %.2f ms\n", settings, after / before,
         delay_ns / 1e6);
  return status == 0 && after < before / 1000 && delay_ns > 43e6 && delay_ns < 45e6;
}

int main(void) {
  uint32_t random = 1;
  for (size_t n = 0; n < sizeof reference / sizeof *reference; ++n) {
    random = random * 1664525U + 1013904223U;
    reference[n] = (int16_t)((int)(random >> 19U) - 4096);
  }
  if (!cancels("suppression=off transition-factor=0.999999", 1)) {
    return failed("the filter alone, with the paired call");
  }
  if (!cancels("preset=voice-call", 0)) {
    return failed("the whole chain, with the split calls");
  }
  if (mpfkf_create(16000, 1, 16000, 1, "volume=11") || !strstr(mpfkf_error(), "volume")) {
    return failed("a wrong setting");
  }
  return 0;
}
