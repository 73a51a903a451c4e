check_dep = dependency('gstreamer-check-1.0', include_type: 'system', required: tests_option)
gmock_dep = dependency('gmock', required: tests_option)
if not check_dep.found() or not gmock_dep.found()
  subdir_done()
endif

rig_deps = [dependency('gtest'), gmock_dep, check_dep, gst_audio_dep, gstmpfkf_dep, support_dep]
rig_includes = include_directories('../../gst-plugin')
# The time goes into the plugin, and the tests compile twice as fast like this.
quick = ['optimization=1']
rig_dep = declare_dependency(
  link_whole: static_library(
    'rig',
    'main.cpp',
    'pcm.cpp',
    'recorder.cpp',
    'rig.cpp',
    include_directories: rig_includes,
    dependencies: rig_deps,
    override_options: quick,
  ),
  include_directories: rig_includes,
  dependencies: rig_deps,
)

# Neither the user's registry nor the user's presets are touched.
element_env = {
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'XDG_DATA_HOME': meson.current_build_dir() / 'data',
}

foreach name : ['bad_input', 'events', 'files', 'live', 'pipeline', 'properties', 'threads']
  test(
    'element-' + name.replace('_', '-'),
    executable(
      name + '_test',
      name + '_test.cpp',
      cpp_args: '-DDOCS_DIR="@0@"'.format(meson.project_source_root() / 'docs'),
      dependencies: rig_dep,
      override_options: quick,
    ),
    env: element_env,
    protocol: 'gtest',
    suite: name == 'threads' ? 'threads' : 'element',
    timeout: 180,
  )
endforeach
