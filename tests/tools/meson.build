live_element_deps = [
  declare_dependency(include_directories: include_directories('../../gst-plugin')),
  gst_audio_dep,
  gst_dep,
  support_dep,
]
live_element_dep = declare_dependency(
  link_with: static_library(
    'live_element',
    'common/live_element.cpp',
    dependencies: live_element_deps,
  ),
  dependencies: live_element_deps,
)
subdir('soak')

speex_dep = dependency('speexdsp', required: tools_option)
webrtc_dep = dependency(
  'webrtc-audio-processing-1',
  'webrtc-audio-processing',
  include_type: 'system',
  required: tools_option,
)
peers_found = speex_dep.found() and webrtc_dep.found()
if peers_found
  subdir('peers')
  subdir('bench')
endif
