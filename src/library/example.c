/* Usage: example REFERENCE MICROPHONE OUTPUT. All are raw 16-bit mono audio at 16 kHz. */
#include <mpfkf.h>
#include <stdio.h>

int main(int argc, char** argv) {
  enum { RATE = 16000, FRAMES = 160 };
  FILE* played = argc == 4 ? fopen(argv[1], "rb") : NULL;
  FILE* heard = played ? fopen(argv[2], "rb") : NULL;
  FILE* clean = heard ? fopen(argv[3], "wb") : NULL;
  MpfkfCanceller* aec = clean ? mpfkf_create(RATE, 1, RATE, 1, "noise-suppression=true") : NULL;
  if (!aec) {
    fprintf(stderr, "%s\n", clean ? mpfkf_error() : "cannot open the three files");
    return 1;
  }

  int16_t reference[FRAMES];
  int16_t microphone[FRAMES];
  size_t frames;
  while ((frames = fread(microphone, sizeof *microphone, FRAMES, heard)) > 0) {
    const int playing = fread(reference, sizeof *reference, frames, played) == frames;
    mpfkf_process_s16(aec, playing ? reference : NULL, microphone, microphone, frames);
    fwrite(microphone, sizeof *microphone, frames, clean);
  }

  double removed = 0;
  mpfkf_get(aec, "reduction", &removed);
  printf("Echo removed: %.0f dB\n", removed);
  mpfkf_destroy(aec);
  return fclose(clean) != 0;
}
