peers_dep = declare_dependency(
  link_with: static_library(
    'peers',
    'peers.cpp',
    'speex.cpp',
    'webrtc.cpp',
    cpp_args: webrtc_dep.version().version_compare('>= 1') ? '-DWEBRTC_IS_AEC3' : [],
    dependencies: [engine_dep, speex_dep, support_dep, webrtc_dep],
  ),
  dependencies: [engine_dep, support_dep],
)
run_peer = executable('run_peer', 'run_peer.cpp', dependencies: peers_dep)
