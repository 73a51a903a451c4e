gtest_dep = dependency('gtest', main: true, required: tests_option)
double_fftw_dep = dependency('fftw3', required: tests_option)
if not gtest_dep.found() or not double_fftw_dep.found()
  subdir_done()
endif

subdir('support')
subdir('engine')
fftw_omp_dep = cpp.find_library('fftw3f_omp', dirs: fftw_libdir, required: tests_option)
if fftw_omp_dep.found()
  test(
    'fftw-host',
    executable(
      'fftw_host_test',
      'engine/fftw_host_test.cpp',
      dependencies: [engine_dep, fftw_omp_dep, fftw_dep, gtest_dep, support_dep],
    ),
    protocol: 'gtest',
    suite: 'engine',
    timeout: 300,
  )
endif
subdir('paper')
if not get_option('plugin')
  subdir_done()
endif
subdir('element')
subdir('install')

# The rest loads the plugin from its file.
tools_option = get_option('tools').require(
  get_option('default_library') != 'static' and get_option('b_sanitize') == 'none',
  error_message: 'the tools need the plugin as a shared library, with no sanitizer',
)
if tools_option.disabled()
  subdir_done()
endif
plugin_file = plugin_build_dir / 'libgstmpfkf.so'
live_element_deps = [
  declare_dependency(include_directories: include_directories('../gst-plugin')),
  gst_audio_dep,
  gst_dep,
  support_dep,
]
live_element_dep = declare_dependency(
  link_with: static_library(
    'live_element',
    'support/live_element.cpp',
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
if not speex_dep.found() or not webrtc_dep.found()
  subdir_done()
endif
subdir('peers')
subdir('bench')

# Debian's python3-* packages belong to /usr/bin/python3, whichever comes first on PATH.
tool_python = find_program('/usr/bin/python3', 'python3', required: tools_option)
tools_run = tool_python.found()
foreach program : ['flite', 'git', 'gst-launch-1.0']
  tools_run = tools_run and find_program(program, required: tools_option).found()
endforeach
foreach module : ['matplotlib', 'pytest', 'scipy', 'soundfile']
  probe = 'import importlib.util; assert importlib.util.find_spec("@0@")'.format(module)
  tools_run = tools_run and tools_option.require(
    run_command(tool_python, '-c', probe, check: false).returncode() == 0,
    error_message: 'Python lacks ' + module,
  ).allowed()
endforeach
if not tools_run
  subdir_done()
endif

foreach folder : ['install', 'compare', 'bench', 'demo', 'paper', 'support']
  test(
    folder + '-commands',
    tool_python,
    args: [
      ['-B', '-m', 'pytest', '-q', '--tb=short', '-p', 'no:cacheprovider'],
      meson.current_source_dir() / folder,
    ],
    depends: [experiment, measure, plugin, run_peer],
    env: {'MPFKF_BUILD_DIR': meson.project_build_root(), 'PYTHONPATH': meson.current_source_dir()},
    suite: folder == 'install' ? 'install' : 'tools',
    priority: folder == 'install' ? 1 : 0,
    timeout: 1200,
  )
endforeach
