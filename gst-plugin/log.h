#pragma once

#include <gst/gst.h>

GST_DEBUG_CATEGORY_EXTERN(gst_mpfkf_aec_debug);
#define GST_CAT_DEFAULT gst_mpfkf_aec_debug
