#pragma once

#include <span>
#include <string>
#include <vector>

#include "cancel/io/source.h"
#include "cancel/pipeline.h"

namespace mpfkf::cancel {

struct FileType;

/// By the name's ending. Throws, and says which endings there are.
const FileType& file_type_of(const std::string& path);

/// Writes audio in the microphone's format to a file, and keeps as much of that format as it can.
class Encoder {
 public:
  /// It writes to `location`, and calls that `name`. Throws if the type cannot hold the channels.
  Encoder(const FileType& type, const std::string& location, const std::string& name,
          const Source::Description& microphone);

  /// Throws if the type cannot hold so much.
  void require_room_for(double length_s) const;

  void write(std::span<const std::byte> audio);
  void finish();

  /// How the file differs from the microphone, and why.
  const std::vector<std::string>& remarks() const { return remarks_; }

 private:
  const FileType& type_;
  std::string name_;
  Pipeline pipeline_;
  Feed feed_;
  gst::AudioFormat format_;
  std::vector<std::size_t> order_;  ///< Of the channels for the encoder, or empty.
  double bytes_per_s_ = 0.0;
  std::vector<std::string> remarks_;
};

}  // namespace mpfkf::cancel
