/* libmpfkf: acoustic echo cancellation, noise suppression and gain control.
 *
 * Audio is interleaved, and counted in frames. Floats have full scale at 1. The reference is what
 * the loudspeaker plays. A call that fails returns a negative number, or NULL, and changes nothing.
 * The manual's page library.md has an example, and reference.md explains these names.
 *
 * Settings, with their defaults:
 *   partition-count=32 block-length=0 transition-factor=0.999999 algorithm=mpfkf
 *   suppression=moderate delay=0 auto-delay=true drift-compensation=true bypass=false
 *   voice-detection=false noise-suppression=false noise-suppression-level=moderate
 *   gain-control=false target-level-dbfs=3 high-pass-filter=false beamforming=false
 *   dump-location=
 * Presets:
 *   preset=conference-room preset=laptop-call preset=low-cpu preset=voice-assistant
 *   preset=voice-call
 * Statistics:
 *   latency out-channels erle reduction delay drift converged echo-found near-active
 *   voice-probability reference-active reference-missing reference-late clipping tail-too-long
 *   noise-level gain
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MPFKF_H
#define MPFKF_H

#include <stddef.h> /* NOLINT(modernize-deprecated-headers): this is C */
#include <stdint.h> /* NOLINT(modernize-deprecated-headers) */

#ifndef MPFKF_API
#define MPFKF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct MpfkfCanceller MpfkfCanceller; /* NOLINT(modernize-use-using) */

/* The version of the library that is running, such as "1.1.0". */
MPFKF_API const char* mpfkf_version(void);

/* Why this thread's last call failed. The text lasts until its next failure. */
MPFKF_API const char* mpfkf_error(void);

/* Rates are from 8000 to 96000 Hz, and channels from 1 to 8. `settings` is NULL, or words such as
 * "preset=voice-call suppression=high". */
MPFKF_API MpfkfCanceller* mpfkf_create(int microphone_rate, int microphone_channels,
                                       int reference_rate, int reference_channels,
                                       const char* settings);
MPFKF_API void mpfkf_destroy(MpfkfCanceller* canceller);

/* Goes on with other rates or channels, and keeps the settings and the room. It allocates, and may
 * not run beside a call that takes audio or an echo path. */
MPFKF_API int mpfkf_set_format(MpfkfCanceller* canceller, int microphone_rate,
                               int microphone_channels, int reference_rate, int reference_channels);

/* The paired call, for both ends at one rate. It takes any number of frames and gives as many,
 * later by the statistic "latency". `out` may be `microphone`. A NULL reference is silence.
 * `out` has the microphone's channels, or one with beamforming=true: the statistic "out-channels".
 */
MPFKF_API int mpfkf_process_s16(MpfkfCanceller* canceller, const int16_t* reference,
                                const int16_t* microphone, int16_t* out, size_t frames);
MPFKF_API int mpfkf_process_f32(MpfkfCanceller* canceller, const float* reference,
                                const float* microphone, float* out, size_t frames);

/* The split calls, for one thread that plays and one that captures. Neither waits for the other.
 * Playback takes audio at any pace, which is taken to play in order from when it is handed over. It
 * allocates when more waits than ever before, from 1 s on. It fails while two minutes wait, and may
 * just go on. */
MPFKF_API int mpfkf_playback_s16(MpfkfCanceller* canceller, const int16_t* reference,
                                 size_t frames);
MPFKF_API int mpfkf_playback_f32(MpfkfCanceller* canceller, const float* reference, size_t frames);
MPFKF_API int mpfkf_capture_s16(MpfkfCanceller* canceller, const int16_t* microphone, int16_t* out,
                                size_t frames);
MPFKF_API int mpfkf_capture_f32(MpfkfCanceller* canceller, const float* microphone, float* out,
                                size_t frames);

/* These five may be called from any thread. */
/* The last `frames` frames that playback took will not be played, as when the user interrupts.
 * SIZE_MAX stands for all that are not yet due. */
MPFKF_API int mpfkf_drop_playback(MpfkfCanceller* canceller, size_t frames);
MPFKF_API int mpfkf_set(MpfkfCanceller* canceller, const char* settings);
/* A statistic, such as "erle" or "near-active". */
MPFKF_API int mpfkf_get(MpfkfCanceller* canceller, const char* name, double* value);
/* NULL, or a sentence about a fault that the user can mend. It lasts as long as the canceller. */
MPFKF_API const char* mpfkf_warning(MpfkfCanceller* canceller);
/* Forgets the room, the delay and the drift. */
MPFKF_API int mpfkf_reset(MpfkfCanceller* canceller);

/* The echo path's taps at the microphone's rate, and the first one's delay in ns. The getter writes
 * up to `capacity` taps, and returns how many there are. All three allocate, and none may run
 * beside a paired or a capture call. */
MPFKF_API int mpfkf_get_echo_path(MpfkfCanceller* canceller, int microphone_channel,
                                  int reference_channel, float* taps, size_t capacity,
                                  int64_t* start);
MPFKF_API int mpfkf_set_echo_path(MpfkfCanceller* canceller, int microphone_channel,
                                  int reference_channel, const float* taps, size_t count,
                                  int64_t start);
/* For taps that were saved while the microphone had the rate `rate`. */
MPFKF_API int mpfkf_set_echo_path_at_rate(MpfkfCanceller* canceller, int microphone_channel,
                                          int reference_channel, const float* taps, size_t count,
                                          int64_t start, int rate);

#ifdef __cplusplus
}
#endif

#endif
