/* Usage: linphone_call FAR MICROPHONE RECEIVED PORT PORT SECONDS
 *
 * A call over loopback between two audio streams of mediastreamer2, Linphone's media engine, with
 * libmpfkf as the echo canceller of one. The other sends FAR, and records what comes back. */
#include <mediastreamer2/mediastream.h>
#include <mediastreamer2/msfactory.h>
#include <mpfkf.h>
#include <stdlib.h>

typedef struct {
  int rate;
  MpfkfCanceller* aec;
} Canceller;

static void init(MSFilter* filter) {
  filter->data = ms_new0(Canceller, 1);
}

static void uninit(MSFilter* filter) {
  ms_free(filter->data);
}

static void start(MSFilter* filter) {
  Canceller* self = filter->data;
  self->aec = mpfkf_create(self->rate, 1, self->rate, 1, NULL);
  if (!self->aec) {
    ms_fatal("mpfkf: %s", mpfkf_error());
  }
}

static void stop(MSFilter* filter) {
  mpfkf_destroy(((Canceller*)filter->data)->aec);
}

/* Pin 0 carries what is played, and pin 1 the microphone. */
static void process(MSFilter* filter) {
  const Canceller* self = filter->data;
  for (int pin = 0; pin < 2; ++pin) {
    for (mblk_t* block = NULL; (block = ms_queue_get(filter->inputs[pin])) != NULL;) {
      int16_t* samples = (int16_t*)block->b_rptr;
      const size_t frames = (size_t)(block->b_wptr - block->b_rptr) / sizeof *samples;
      if (pin == 0) {
        mpfkf_playback_s16(self->aec, samples, frames);
      } else {
        mpfkf_capture_s16(self->aec, samples, samples, frames);
      }
      ms_queue_put(filter->outputs[pin], block);
    }
  }
}

static int set_rate(MSFilter* filter, void* rate) {
  ((Canceller*)filter->data)->rate = *(int*)rate;
  return 0;
}

static MSFilterMethod methods[] = {{MS_FILTER_SET_SAMPLE_RATE, set_rate}, {0, NULL}};

static MSFilterDesc description = {.id = MS_FILTER_PLUGIN_ID,
                                   .name = "MSMpfkfEC",
                                   .text = "Echo cancellation with libmpfkf",
                                   .category = MS_FILTER_OTHER,
                                   .ninputs = 2,
                                   .noutputs = 2,
                                   .init = init,
                                   .preprocess = start,
                                   .process = process,
                                   .postprocess = stop,
                                   .uninit = uninit,
                                   .methods = methods};

int main(int argc, char** argv) {
  enum { PCMU = 0, JITTER_MS = 60 };
  if (argc != 7) {
    return 2;
  }
  ortp_init();
  MSFactory* factory = ms_factory_new_with_voip();
  ms_factory_register_filter(factory, &description);
  ms_factory_set_echo_canceller_filter_name(factory, description.name);

  const char* host = "127.0.0.1";
  const int ports[] = {(int)strtol(argv[4], NULL, 10), (int)strtol(argv[5], NULL, 10)};
  AudioStream* far_party = audio_stream_new2(factory, host, ports[0], -1);
  AudioStream* near_party = audio_stream_new2(factory, host, ports[1], -1);
  if (audio_stream_start_full(near_party, &av_profile, host, ports[0], host, 0, PCMU, JITTER_MS,
                              argv[2], NULL, NULL, NULL, TRUE) != 0 ||
      audio_stream_start_full(far_party, &av_profile, host, ports[1], host, 0, PCMU, JITTER_MS,
                              argv[1], argv[3], NULL, NULL, FALSE) != 0) {
    return 1;
  }
  ms_sleep((int)strtol(argv[6], NULL, 10));
  audio_stream_stop(far_party);
  audio_stream_stop(near_party);
  ms_factory_destroy(factory);
  return 0;
}
