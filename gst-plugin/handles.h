#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <memory>
#include <span>
#include <stdexcept>

#include "interface/free_with.h"

namespace mpfkf::gst {

struct Unref {
  void operator()(void* object) const { gst_mini_object_unref(GST_MINI_OBJECT_CAST(object)); }
};

using BufferPtr = std::unique_ptr<GstBuffer, Unref>;
using CapsPtr = std::unique_ptr<GstCaps, Unref>;
using EventPtr = std::unique_ptr<GstEvent, Unref>;
using MessagePtr = std::unique_ptr<GstMessage, Unref>;
using QueryPtr = std::unique_ptr<GstQuery, Unref>;
using SamplePtr = std::unique_ptr<GstSample, Unref>;
using StructurePtr = std::unique_ptr<GstStructure, FreeWith<gst_structure_free>>;
using ErrorPtr = std::unique_ptr<GError, FreeWith<g_error_free>>;
using StringPtr = std::unique_ptr<gchar, FreeWith<g_free>>;
template <class T, auto kUnref = gst_object_unref>
using ObjectPtr = std::unique_ptr<T, FreeWith<kUnref>>;

/// A buffer's bytes, for as long as this lives.
class Mapping {
 public:
  Mapping(GstBuffer* buffer, GstMapFlags flags) : buffer_(buffer) {
    if (!gst_buffer_map(buffer, &info_, flags)) {
      throw std::runtime_error("cannot map a buffer");
    }
  }
  ~Mapping() { gst_buffer_unmap(buffer_, &info_); }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  std::span<std::byte> bytes() const {
    return {reinterpret_cast<std::byte*>(info_.data), info_.size};
  }

 private:
  GstBuffer* buffer_;
  GstMapInfo info_{};
};

}  // namespace mpfkf::gst
