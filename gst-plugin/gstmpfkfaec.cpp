/**
 * SECTION:element-mpfkfaec
 * @title: mpfkfaec
 *
 * Removes the loudspeaker's echo from a microphone. `near_sink` takes the microphone, `far_sink`
 * takes what the loudspeaker plays, and `src` gives the microphone without the echo, sample for
 * sample. The element finds the delay between the two and follows their clocks by itself.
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
 *     far. ! queue ! pulsesink async=false \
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

// This file is the boundary with C: the GObject type, and callbacks that hand on to Element.
namespace mpfkf::gst {
namespace {

struct GstMpfkfAec {
  GstElement parent;
  GstPad* near;
  GstPad* far;
  GstPad* source;
  Element* element;
};

GstElementClass* parent_class = nullptr;

GstMpfkfAec& self_of(gpointer object) {
  return *static_cast<GstMpfkfAec*>(object);
}

/// Runs `body` on the element. An exception becomes an error on the bus, and `failure`.
template <class Result, class Body>
Result guarded(gpointer object, Result failure, const Body& body) noexcept {
  try {
    return body(*self_of(object).element);
  } catch (const std::exception& error) {
    GST_ELEMENT_ERROR(object, STREAM, FAILED, ("%s", error.what()), (nullptr));
    return failure;
  }
}

template <class Body>
void guarded(gpointer object, const Body& body) noexcept {
  guarded(object, false, [&body](Element& element) { return body(element), true; });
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
         guarded(parent, false, [=](Element& element) { return element.activate(pad, active); });
}

/// Audio past the limits is let in as far as the CAPS event, which refuses it with its reason.
/// Refused here, it would end as a bare "not-negotiated" from some other element. Negotiation is
/// not misled, since it goes by the CAPS query.
bool accept_caps(GstPad* pad, GstObject* parent, GstQuery* query) {
  GstCaps* caps = nullptr;
  gst_query_parse_accept_caps(query, &caps);
  bool accepted =
      gst_caps_is_fixed(caps) &&
      g_str_has_prefix(gst_structure_get_name(gst_caps_get_structure(caps, 0)), "audio/");
  const CapsPtr supported(gst_pad_get_pad_template_caps(pad));
  if (accepted && pad == self_of(parent).near && gst_caps_can_intersect(caps, supported.get())) {
    accepted = gst_pad_peer_query_accept_caps(self_of(parent).source, caps);
  }
  gst_query_set_accept_caps_result(query, accepted);
  return true;
}

gboolean sink_query(GstPad* pad, GstObject* parent, GstQuery* query) {
  if (GST_QUERY_TYPE(query) == GST_QUERY_ACCEPT_CAPS) {
    return accept_caps(pad, parent, query);
  }
  // No buffer of upstream's goes downstream, and none of a pool's is kept: there is nothing to
  // propose and nothing to drain.
  if (GST_QUERY_IS_SERIALIZED(query)) {
    return GST_QUERY_TYPE(query) == GST_QUERY_DRAIN;
  }
  return gst_pad_query_default(pad, parent, query);
}

gboolean source_query(GstPad* pad, GstObject* parent, GstQuery* query) {
  if (GST_QUERY_TYPE(query) == GST_QUERY_LATENCY) {
    return guarded(parent, false,
                   [query](Element& element) { return element.query_latency(query); });
  }
  return gst_pad_query_default(pad, parent, query);
}

/// Only the microphone is linked to the output, so that no query reaches the far branch: its
/// latency is not ours, and a pipeline may loop the output back to it.
GstIterator* internal_links(GstPad* pad, GstObject* parent) {
  const GstMpfkfAec& self = self_of(parent);
  if (pad == self.far) {
    return gst_iterator_new_single(GST_TYPE_PAD, nullptr);
  }
  GValue other = G_VALUE_INIT;
  g_value_set_object(g_value_init(&other, GST_TYPE_PAD),
                     pad == self.near ? self.source : self.near);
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
    const GstStateChangeReturn result = parent_class->change_state(object, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
        (starting && result == GST_STATE_CHANGE_FAILURE)) {
      element.stop();
    }
    return result;
  });
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec* /*spec*/) {
  guarded(object, [=](Element& element) { element.set_property(Property{id}, value); });
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
  guarded(object, [=](Element& element) { element.get_property(Property{id}, value); });
}

void reset(GstElement* object) {
  guarded(object, [](Element& element) { element.reset(); });
}

GstSample* get_echo_path(GstElement* object, guint near_channel, guint far_channel) {
  return guarded<GstSample*>(object, nullptr, [=](Element& element) {
    return element.echo_path(near_channel, far_channel).release();
  });
}

void finalize(GObject* object) {
  delete self_of(object).element;
  G_OBJECT_CLASS(parent_class)->finalize(object);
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
}

void class_init(gpointer klass, gpointer /*data*/) {
  parent_class = GST_ELEMENT_CLASS(g_type_class_peek_parent(klass));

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
      "Removes the loudspeaker's echo from a microphone with a frequency-domain Kalman filter",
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

GstPad* new_pad(gpointer klass, const char* name, GstPadEventFunction event,
                GstPadQueryFunction query) {
  GstPad* pad = gst_pad_new_from_template(
      gst_element_class_get_pad_template(GST_ELEMENT_CLASS(klass), name), name);
  gst_pad_set_event_function(pad, event);
  gst_pad_set_query_function(pad, query);
  gst_pad_set_activatemode_function(pad, activate_mode);
  gst_pad_set_iterate_internal_links_function(pad, internal_links);
  return pad;
}

void instance_init(GTypeInstance* instance, gpointer klass) {
  GstMpfkfAec& self = self_of(instance);
  self.near = new_pad(klass, "near_sink", handle_event<&Element::near_event>, sink_query);
  self.far = new_pad(klass, "far_sink", handle_event<&Element::far_event>, sink_query);
  self.source = new_pad(klass, "src", handle_event<&Element::source_event>, source_query);
  gst_pad_set_chain_function(self.near, (chain<&Element::near_chain, GST_FLOW_ERROR>));
  gst_pad_set_chain_function(self.far, (chain<&Element::far_chain, GST_FLOW_OK>));
  GST_PAD_SET_PROXY_CAPS(self.near);
  GST_PAD_SET_PROXY_CAPS(self.source);
  self.element = new Element(&self.parent, self.near, self.far, self.source);
  // The microphone comes first, so that `pulsesrc ! mpfkfaec` links to it.
  for (GstPad* pad : {self.near, self.far, self.source}) {
    gst_element_add_pad(&self.parent, pad);
  }
}

GType register_type() {
  GST_DEBUG_CATEGORY_INIT(gst_mpfkf_aec_debug, "mpfkfaec", 0, "Acoustic echo canceller");
  const GType type =
      g_type_register_static_simple(GST_TYPE_ELEMENT, "GstMpfkfAec", sizeof(GstElementClass),
                                    class_init, sizeof(GstMpfkfAec), instance_init, GTypeFlags{});
  const GInterfaceInfo presets{init_preset_interface, nullptr, nullptr};
  g_type_add_interface_static(type, GST_TYPE_PRESET, &presets);
  return type;
}

GType element_type() {
  static const GType type = register_type();
  return type;
}

}  // namespace
}  // namespace mpfkf::gst

GST_ELEMENT_REGISTER_DEFINE(mpfkfaec, "mpfkfaec", GST_RANK_NONE, mpfkf::gst::element_type())
