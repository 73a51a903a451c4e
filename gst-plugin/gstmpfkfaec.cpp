/**
 * SECTION:element-mpfkfaec
 * @title: mpfkfaec
 *
 * Removes the loudspeaker's echo from a microphone. `near_sink` takes the microphone, `far_sink`
 * takes what the loudspeaker plays, and `src` gives the microphone without the echo, sample for
 * sample. The element finds the delay between the two and follows their clocks by itself. Noise
 * suppression, gain control and a high-pass filter can be turned on, together by the preset
 * `voice-call`.
 *
 * ## Example launch lines
 *
 * Two recordings:
 * |[
 * gst-launch-1.0 mpfkfaec name=aec ! wavenc ! filesink location=clean.wav \
 *     filesrc location=far.wav ! wavparse ! aec.far_sink \
 *     filesrc location=mic.wav ! wavparse ! aec.near_sink
 * ]|
 *
 * Live, with the reference teed off before the loudspeaker:
 * |[
 * gst-launch-1.0 -e mpfkfaec name=aec ! wavenc ! filesink location=clean.wav \
 *     filesrc location=far.wav ! wavparse ! tee name=far \
 *     far. ! queue ! pulsesink async=false slave-method=none \
 *     far. ! queue ! aec.far_sink \
 *     pulsesrc ! aec.near_sink
 * ]|
 */

#include "gstmpfkfaec.h"

#include <exception>

#include "element.h"
#include "log.h"
#include "presets.h"

GST_DEBUG_CATEGORY(gst_mpfkf_aec_debug);

G_DECLARE_FINAL_TYPE(GstMpfkfAec, gst_mpfkf_aec, GST, MPFKF_AEC, GstElement)

struct _GstMpfkfAec {  // NOLINT(readability-identifier-naming): GObject chose the name
  GstElement parent;
  GstPad* near;
  GstPad* far;
  GstPad* src;
  mpfkf::gst::Element* element;
};

G_DEFINE_TYPE_WITH_CODE(GstMpfkfAec, gst_mpfkf_aec, GST_TYPE_ELEMENT,
                        G_IMPLEMENT_INTERFACE(GST_TYPE_PRESET, mpfkf::gst::init_preset_interface)
                            GST_DEBUG_CATEGORY_INIT(gst_mpfkf_aec_debug, "mpfkfaec", 0,
                                                    "Acoustic echo canceller");)
GST_ELEMENT_REGISTER_DEFINE(mpfkfaec, "mpfkfaec", GST_RANK_NONE, gst_mpfkf_aec_get_type())

// This file is the boundary with C: the GObject type, and callbacks that hand on to Element.
namespace mpfkf::gst {
namespace {

/// Runs `body` on the element. An exception becomes an error on the bus, and `failure`.
template <class Result, class Body>
Result guarded(gpointer object, Result failure, const Body& body) noexcept {
  try {
    return body(*GST_MPFKF_AEC(object)->element);
  } catch (const std::exception& error) {
    GST_ELEMENT_ERROR(object, STREAM, FAILED, ("%s", error.what()), (nullptr));
    return failure;
  }
}

template <class Body>
bool guarded(gpointer object, const Body& body) noexcept {
  return guarded(object, false, [&body](Element& element) { return body(element), true; });
}

template <GstFlowReturn (Element::*kMethod)(BufferPtr), GstFlowReturn kFailure>
GstFlowReturn chain(GstPad* /*pad*/, GstObject* parent, GstBuffer* buffer) {
  return guarded(parent, kFailure,
                 [buffer](Element& element) { return (element.*kMethod)(BufferPtr(buffer)); });
}

template <bool (Element::*kMethod)(EventPtr)>
gboolean handle_event(GstPad* pad, GstObject* parent, GstEvent* event) {
  GST_DEBUG_OBJECT(pad, "%" GST_PTR_FORMAT, event);
  return guarded(parent, false,
                 [event](Element& element) { return (element.*kMethod)(EventPtr(event)); });
}

gboolean activate_mode(GstPad* pad, GstObject* parent, GstPadMode mode, gboolean active) {
  return mode == GST_PAD_MODE_PUSH &&
         guarded(parent, [=](Element& element) { element.activate(pad, active); });
}

/// The pad would refuse bad caps before its event function saw them. The error would not name the
/// cause, and the flow would stop a tee, and the loudspeaker behind it.
GstPadProbeReturn probe_caps(GstPad* pad, GstPadProbeInfo* info, gpointer parent) {
  GstEvent* event = gst_pad_probe_info_get_event(info);
  if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS) {
    return GST_PAD_PROBE_OK;
  }
  GstCaps* caps = nullptr;
  gst_event_parse_caps(event, &caps);
  return guarded(parent, false, [=](Element& element) { return element.set_caps(pad, caps); })
             ? GST_PAD_PROBE_OK
             : GST_PAD_PROBE_DROP;
}

/// What `near_sink` or `src` can carry while any channels on the one give one on the other.
CapsPtr caps_beside_mono(const GstMpfkfAec& self, GstPad* pad) {
  if (pad == self.src) {
    return as_mono(CapsPtr(gst_pad_peer_query_caps(self.near, nullptr)).get());
  }
  const CapsPtr mono = as_mono(supported_caps().get());
  return with_any_channels(CapsPtr(gst_pad_peer_query_caps(self.src, mono.get())).get());
}

/// Otherwise the two pads' caps are each other's, which GStreamer answers by itself.
bool default_query(const Element& element, GstPad* pad, GstObject* parent, GstQuery* query) {
  const GstMpfkfAec& self = *GST_MPFKF_AEC(parent);
  const GstQueryType type = GST_QUERY_TYPE(query);
  if ((type != GST_QUERY_CAPS && type != GST_QUERY_ACCEPT_CAPS) || pad == self.far ||
      !element.gives_mono()) {
    return gst_pad_query_default(pad, parent, query);
  }
  CapsPtr caps = caps_beside_mono(self, pad);
  GstCaps* asked = nullptr;
  if (type == GST_QUERY_ACCEPT_CAPS) {
    gst_query_parse_accept_caps(query, &asked);
    gst_query_set_accept_caps_result(query, gst_caps_is_subset(asked, caps.get()));
    return true;
  }
  gst_query_parse_caps(query, &asked);
  if (asked != nullptr) {
    caps.reset(gst_caps_intersect_full(asked, caps.get(), GST_CAPS_INTERSECT_FIRST));
  }
  gst_query_set_caps_result(query, caps.get());
  return true;
}

gboolean sink_query(GstPad* pad, GstObject* parent, GstQuery* query) {
  return guarded(parent, false, [=](Element& element) -> bool {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ACCEPT_CAPS) {
      GstCaps* caps = nullptr;
      gst_query_parse_accept_caps(query, &caps);
      gst_query_set_accept_caps_result(query,
                                       gst_caps_is_fixed(caps) && element.accept_caps(pad, caps));
      return true;
    }
    if (GST_QUERY_TYPE(query) == GST_QUERY_DRAIN) {
      return pad == GST_MPFKF_AEC(parent)->far || element.query_drain(query);
    }
    // No buffer of upstream's goes downstream, so there is no allocation to propose.
    return !GST_QUERY_IS_SERIALIZED(query) && default_query(element, pad, parent, query);
  });
}

gboolean src_query(GstPad* pad, GstObject* parent, GstQuery* query) {
  return guarded(parent, false, [=](Element& element) {
    return GST_QUERY_TYPE(query) == GST_QUERY_LATENCY ? element.query_latency(query)
                                                      : default_query(element, pad, parent, query);
  });
}

/// Only the microphone is linked to the output, so that no query reaches the far branch: its
/// latency is not ours, and a pipeline may loop the output back to it.
GstIterator* internal_links(GstPad* pad, GstObject* parent) {
  const GstMpfkfAec& self = *GST_MPFKF_AEC(parent);
  if (pad == self.far) {
    return gst_iterator_new_single(GST_TYPE_PAD, nullptr);
  }
  GValue other = G_VALUE_INIT;
  g_value_set_object(g_value_init(&other, GST_TYPE_PAD), pad == self.near ? self.src : self.near);
  GstIterator* links = gst_iterator_new_single(GST_TYPE_PAD, &other);
  g_value_unset(&other);
  return links;
}

GstStateChangeReturn change_state(GstElement* object, GstStateChange transition) {
  return guarded(object, GST_STATE_CHANGE_FAILURE, [=](Element& element) {
    const bool starting = transition == GST_STATE_CHANGE_READY_TO_PAUSED;
    if (starting && !element.start()) {
      return GST_STATE_CHANGE_FAILURE;
    }
    element.set_playing(GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING);
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mpfkf_aec_parent_class)->change_state(object, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
        (starting && result == GST_STATE_CHANGE_FAILURE)) {
      element.stop();
    }
    return result;
  });
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec* /*spec*/) {
  guarded(object, [=](Element& element) { element.set_property(id, value); });
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
  guarded(object, [=](Element& element) { element.get_property(id, value); });
}

void reset(GstElement* object) {
  guarded(object, [](Element& element) { element.reset(); });
}

GstSample* get_echo_path(GstElement* object, guint near_channel, guint far_channel) {
  return guarded<GstSample*>(object, nullptr, [=](Element& element) {
    return element.echo_path(near_channel, far_channel).release();
  });
}

gboolean set_echo_path(GstElement* object, guint near_channel, guint far_channel, GstSample* path) {
  return guarded(object, false, [=](Element& element) {
    return element.set_echo_path(near_channel, far_channel, path);
  });
}

void finalize(GObject* object) {
  delete GST_MPFKF_AEC(object)->element;
  G_OBJECT_CLASS(gst_mpfkf_aec_parent_class)->finalize(object);
}

void install_signals(GType type) {
  constexpr auto kAction = static_cast<GSignalFlags>(G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION);

  /**
   * GstMpfkfAec::reset:
   *
   * Forgets the room, the delay and the drift. The stream goes on without a gap.
   */
  g_signal_new_class_handler("reset", type, kAction, G_CALLBACK(reset), nullptr, nullptr, nullptr,
                             G_TYPE_NONE, 0);

  /**
   * GstMpfkfAec::get-echo-path:
   * @near_channel: a channel of the microphone, from 0
   * @far_channel: a channel of the reference, from 0
   *
   * Returns: (transfer full) (nullable): the filter's taps as mono F32 audio, with the delay of the
   * first tap in the field `start` of the sample's info; %NULL if there is no such path yet
   */
  g_signal_new_class_handler("get-echo-path", type, kAction, G_CALLBACK(get_echo_path), nullptr,
                             nullptr, nullptr, GST_TYPE_SAMPLE, 2, G_TYPE_UINT, G_TYPE_UINT);

  /**
   * GstMpfkfAec::set-echo-path:
   * @near_channel: a channel of the microphone, from 0
   * @far_channel: a channel of the reference, from 0
   * @path: taps as mono audio, as #GstMpfkfAec::get-echo-path gives them. It is kept in any state
   *
   * Returns: %FALSE, with a warning on the bus, if it is no echo path
   */
  g_signal_new_class_handler("set-echo-path", type, kAction, G_CALLBACK(set_echo_path), nullptr,
                             nullptr, nullptr, G_TYPE_BOOLEAN, 3, G_TYPE_UINT, G_TYPE_UINT,
                             GST_TYPE_SAMPLE);
}

void class_init(GstMpfkfAecClass* klass) {
  GObjectClass* object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  install_properties(object_class);
  install_signals(G_TYPE_FROM_CLASS(klass));

  GstElementClass* element_class = GST_ELEMENT_CLASS(klass);
  element_class->change_state = change_state;
  gst_element_class_set_static_metadata(
      element_class, "Acoustic echo canceller", "Filter/Effect/Audio",
      "Removes the loudspeaker's echo from a microphone, and on request noise too",
      "The mpfkfaec authors");
  const CapsPtr caps = supported_caps();
  GST_MINI_OBJECT_FLAG_SET(caps.get(), GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
  const auto add_template = [&](const char* name, GstPadDirection direction) {
    gst_element_class_add_pad_template(
        element_class, gst_pad_template_new(name, direction, GST_PAD_ALWAYS, caps.get()));
  };
  add_template("near_sink", GST_PAD_SINK);
  add_template("far_sink", GST_PAD_SINK);
  add_template("src", GST_PAD_SRC);
}

GstPad* new_pad(GstMpfkfAec& self, const char* name, GstPadEventFunction event,
                GstPadQueryFunction query) {
  GstPad* pad = gst_pad_new_from_template(
      gst_element_class_get_pad_template(GST_ELEMENT_GET_CLASS(&self), name), name);
  gst_pad_set_event_function(pad, event);
  gst_pad_set_query_function(pad, query);
  gst_pad_set_activatemode_function(pad, activate_mode);
  gst_pad_set_iterate_internal_links_function(pad, internal_links);
  if (GST_PAD_IS_SINK(pad)) {
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, probe_caps, &self, nullptr);
  }
  return pad;
}

void instance_init(GstMpfkfAec& self) {
  self.near = new_pad(self, "near_sink", handle_event<&Element::near_event>, sink_query);
  self.far = new_pad(self, "far_sink", handle_event<&Element::far_event>, sink_query);
  self.src = new_pad(self, "src", handle_event<&Element::src_event>, src_query);
  gst_pad_set_chain_function(self.near, (chain<&Element::near_chain, GST_FLOW_ERROR>));
  gst_pad_set_chain_function(self.far, (chain<&Element::far_chain, GST_FLOW_OK>));
  GST_PAD_SET_PROXY_CAPS(self.near);
  GST_PAD_SET_PROXY_CAPS(self.src);
  self.element = new Element(&self.parent, self.near, self.far, self.src);
  // The microphone comes first, so that `pulsesrc ! mpfkfaec` links to it.
  for (GstPad* pad : {self.near, self.far, self.src}) {
    gst_element_add_pad(&self.parent, pad);
  }
}

gboolean plugin_init(GstPlugin* plugin) {
  return GST_ELEMENT_REGISTER(mpfkfaec, plugin);
}

}  // namespace
}  // namespace mpfkf::gst

static void gst_mpfkf_aec_class_init(GstMpfkfAecClass* klass) {
  mpfkf::gst::class_init(klass);
}

static void gst_mpfkf_aec_init(GstMpfkfAec* self) {
  mpfkf::gst::instance_init(*self);
}

// A build that holds FFTW is under its licence, the GPL.
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mpfkf,
                  "Echo cancellation, noise suppression and gain control (FFT: " FFT_NAME ")",
                  mpfkf::gst::plugin_init, VERSION, LICENCE, PACKAGE, "Unknown package origin")
