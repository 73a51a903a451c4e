live_element_deps = [
  declare_dependency(include_directories: [include_directories('../../gst-plugin'), interface_includes]),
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
if not peers_found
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

scripts = {'hosts': '../library', 'install': '../install', 'support': '../support'}
scripts += {'report': 'common/test_report.py'}
foreach name : ['bench', 'compare', 'demo', 'paper']
  scripts += {name: name / 'test_' + name + '.py'}
endforeach
foreach name, script : scripts
  test(
    name + '-commands',
    tool_python,
    args: [
      ['-B', '-m', 'pytest', '-q', '--tb=short', '-p', 'no:cacheprovider'],
      meson.current_source_dir() / script,
    ],
    depends: [cancel, experiment, measure, plugin, run_peer, name == 'hosts' ? [example, linphone_call] : []],
    env: {'MPFKF_BUILD_DIR': meson.project_build_root(), 'PYTHONPATH': tests_dir},
    suite: name == 'install' ? 'install' : 'tools',
    priority: name == 'install' ? 1 : 0,
    timeout: 1200,
  )
endforeach
