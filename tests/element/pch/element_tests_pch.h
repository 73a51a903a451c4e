// Precompiled, as src/pch/engine_pch.h is.

#include <gmock/gmock.h>
#include <gst/audio/audio.h>
#include <gst/check/gstharness.h>
#include <gst/gst.h>

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <filesystem>
#include <fstream>
#include <future>
#include <random>
#include <span>
