check_dep = dependency('gstreamer-check-1.0', include_type: 'system', required: tests_option)
controller_dep = dependency(
  'gstreamer-controller-1.0',
  include_type: 'system',
  required: tests_option,
)
if not check_dep.found() or not controller_dep.found() or not gmock_dep.found()
  subdir_done()
endif

programs = ['bad_input', 'chain', 'dump', 'echo_path', 'events', 'files', 'library', 'live']
programs += ['beamforming', 'pipeline', 'presets', 'properties', 'threads']
rig_sources = ['main.cpp', 'pcm.cpp', 'recorder.cpp', 'rig.cpp']
element_deps = [builtin_library_dep, gstmpfkf_dep, support_dep]
element_deps += [check_dep, controller_dep, dependency('gtest'), gmock_dep, gst_audio_dep]

# One target compiles all programs, so that they share a precompiled header.
sources = rig_sources
foreach name : programs
  sources += name + '_test.cpp'
endforeach
element_cases = static_library(
  'cases',
  sources,
  cpp_args: '-DDOCS_DIR="@0@"'.format(meson.project_source_root() / 'docs'),
  cpp_pch: 'pch/element_tests_pch.h',
  include_directories: include_directories('../../gst-plugin'),
  dependencies: element_deps,
  override_options: quick,
  build_by_default: false,
)

# The sanitizers see every allocation, and the user's registry and presets are not touched.
element_env = {
  'G_SLICE': 'always-malloc',
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'XDG_DATA_HOME': meson.current_build_dir() / 'data',
}

foreach name : programs
  test(
    'element-' + name.replace('_', '-'),
    executable(
      name + '_test',
      objects: element_cases.extract_objects(rig_sources, name + '_test.cpp'),
      dependencies: element_deps,
    ),
    env: element_env,
    protocol: 'gtest',
    suite: name == 'threads' ? 'threads' : 'element',
    timeout: 180,
  )
endforeach

# The rest runs programs that load the plugin from its file.
if get_option('default_library') == 'static' or meson.is_subproject()
  subdir_done()
endif
# Debian's python3-* packages belong to /usr/bin/python3, whichever comes first on PATH.
element_python = find_program('/usr/bin/python3', 'python3', required: tests_option)
usable = element_python.found()
foreach program : ['ffmpeg', 'flite', 'gst-launch-1.0', 'paplay', 'pulseaudio', 'wireplumber']
  usable = usable and find_program(program, required: tests_option).found()
endforeach
if not usable or not tests_option.require(
  run_command(element_python, '-c', 'import gi, pytest, scipy, soundfile', check: false).returncode() == 0,
  error_message: 'Python lacks one of gi, pytest, scipy and soundfile',
).allowed()
  subdir_done()
endif

command_env = element_env + {
  'MPFKF_BUILD_DIR': meson.project_build_root(),
  'PYTHONPATH': meson.current_source_dir() / '..',
}
if get_option('b_sanitize').contains('address')
  runtime = run_command(cpp.cmd_array(), '-print-file-name=libasan.so', check: true)
  command_env += {'MPFKF_PRELOAD': runtime.stdout().strip()}
endif

pytest_args = ['-B', '-m', 'pytest', '-q', '--tb=short', '-p', 'no:cacheprovider']
test(
  'element-launch',
  element_python,
  args: [pytest_args, files('test_launch.py', 'test_sounds.py')],
  depends: [cancel, plugin],
  env: command_env,
  suite: 'element',
  timeout: 400,
)
test(
  'element-cancel',
  element_python,
  args: [pytest_args, files('test_cancel.py', 'test_cancel_alignment.py', 'test_cancel_files.py')],
  depends: [cancel, plugin],
  env: command_env,
  suite: 'element',
  timeout: 400,
)
# Python cannot load a library that was built with a sanitizer.
if get_option('b_sanitize') == 'none'
  test(
    'python',
    element_python,
    args: [pytest_args, files('../python/test_package.py')],
    depends: libmpfkf,
    env: {
      'LD_LIBRARY_PATH': meson.project_build_root() / 'src/library',
      'PYTHONPATH': tests_dir + ':' + meson.project_source_root() / 'src/python',
    },
    suite: 'library',
    timeout: 180,
  )
endif
live_tests = files('test_microphone.py', 'test_pipewire.py', 'test_room.py')
live_tests += files('test_python_assistant.py')
foreach server : ['pulseaudio', 'pipewire']
  test(
    'live-' + server,
    element_python,
    args: [pytest_args, '-k', server, live_tests],
    depends: [libmpfkf, plugin, phone, microphone, spa_plugin],
    env: command_env,
    # These play in real time, so they start last.
    priority: -1,
    suite: 'live',
    timeout: 900,
  )
endforeach
