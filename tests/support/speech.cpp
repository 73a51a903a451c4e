#include "support/speech.h"

#include <cstdint>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/measures.h"

namespace mpfkf::test {
namespace {

constexpr int kRate = 16000;

// All are 16-bit mono, raw or behind the shortest WAV header.
Signal read_pcm(const std::string& path) {
  constexpr int kWavHeader = 44;
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    throw std::runtime_error(path + " is missing: install pocketsphinx-testdata");
  }
  file.ignore(path.ends_with(".wav") ? kWavHeader : 0);
  Signal samples;
  double offset = 0.0;
  for (std::int16_t value = 0; file.read(reinterpret_cast<char*>(&value), sizeof value);) {
    offset += (value - offset) * (samples.empty() ? 1.0 : 0.005);
    samples.push_back(static_cast<float>((value - offset) / 32768.0));
  }
  return at_level(samples, kSpeechLevelDb);
}

Signal without_pauses(const std::vector<std::string>& paths) {
  constexpr std::size_t kPiece = kRate / 50;
  constexpr int kLongestPause = 5;
  Signal result;
  int quiet = kLongestPause;
  for (const std::string& path : paths) {
    const Signal whole = read_pcm(path);
    for (std::size_t n = 0; n + kPiece <= whole.size(); n += kPiece) {
      const Samples piece = Samples(whole).subspan(n, kPiece);
      quiet = level_db(piece) < kSpeechLevelDb - 15.0 ? quiet + 1 : 0;
      if (quiet <= kLongestPause) {
        result.insert(result.end(), piece.begin(), piece.end());
      }
    }
  }
  return at_level(result, kSpeechLevelDb);
}

}  // namespace

Signal speech(Speaker speaker, double seconds, double skip_s) {
  static const std::string sphinx = "/usr/share/pocketsphinx/test/data/";
  static const std::string novel = sphinx + "librivox/sense_and_sensibility_01_austen_64kb-0";
  static const Signal reader =
      without_pauses({novel + "870.wav", novel + "880.wav", novel + "890.wav", novel + "920.wav",
                      novel + "930.wav"});
  static const Signal others = without_pauses(
      {sphinx + "numbers.raw", sphinx + "cards/001.wav", sphinx + "cards/002.wav",
       sphinx + "cards/003.wav", sphinx + "cards/004.wav", sphinx + "cards/005.wav",
       sphinx + "tidigits/dhd.2934z.raw", sphinx + "goforward.raw", sphinx + "something.raw"});
  const Signal& recording = speaker == Speaker::kReader ? reader : others;
  Signal result(frames(seconds, kRate));
  for (std::size_t n = 0; n < result.size(); ++n) {
    result[n] = recording[(frames(skip_s, kRate) + n) % recording.size()];
  }
  return result;
}

}  // namespace mpfkf::test
