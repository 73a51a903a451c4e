#include "late_pads.h"

#include "handles.h"

namespace mpfkf::gst {
namespace {

bool lacks_its_pads(GstElement* element) {
  bool adds_pads = false;
  for (const GList* item = gst_element_get_pad_template_list(element); item != nullptr;
       item = item->next) {
    const auto* kind = static_cast<GstPadTemplate*>(item->data);
    adds_pads |= kind->direction == GST_PAD_SRC && kind->presence == GST_PAD_SOMETIMES;
  }
  GST_OBJECT_LOCK(element);
  const bool has_none = element->numsrcpads == 0;
  GST_OBJECT_UNLOCK(element);
  return adds_pads && has_none;
}

}  // namespace

bool awaits_a_pad(GstElement* element) {
  ObjectPtr<GstObject> top(GST_OBJECT(gst_object_ref(element)));
  while (GstObject* parent = gst_object_get_parent(top.get())) {
    top.reset(parent);
  }
  if (!GST_IS_BIN(top.get())) {
    return false;
  }
  const GCompareFunc differs = [](gconstpointer item, gconstpointer) {
    return lacks_its_pads(GST_ELEMENT(g_value_get_object(static_cast<const GValue*>(item)))) ? 0
                                                                                             : 1;
  };
  g_autoptr(GstIterator) elements = gst_bin_iterate_recurse(GST_BIN(top.get()));
  g_auto(GValue) found = G_VALUE_INIT;
  return gst_iterator_find_custom(elements, differs, &found, nullptr) != FALSE;
}

}  // namespace mpfkf::gst
