#pragma once

#include <gst/gst.h>

#include "interface/setting_table.h"
#include "timing/clock_time.h"

namespace mpfkf::gst {

/// Installs a property for each row of the settings' table, and `stats`.
void install_properties(GObjectClass* element_class);

/// Null for `stats`, which is no setting.
const Setting* setting_of(guint property_id);

/// `value` has the type of that setting's property.
Setting::Value from_gvalue(const Setting& setting, const GValue* value);
void to_gvalue(const Setting::Value& from, GValue* value);

}  // namespace mpfkf::gst
