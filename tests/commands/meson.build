test(
  'soak',
  soak,
  args: [plugin_file, '0.3'],
  depends: plugin,
  suite: 'tools',
  timeout: 180,
)
test(
  'soak-verdict',
  executable('verdict_test', 'verdict_test.cpp', dependencies: [gtest_dep, support_dep]),
  protocol: 'gtest',
  suite: 'tools',
)

if not peers_found
  subdir_done()
endif
test(
  'contenders',
  executable(
    'contenders_test',
    'contenders_test.cpp',
    cpp_args: '-DPLUGIN_FILE="@0@"'.format(plugin_file),
    link_with: contenders_lib,
    dependencies: [bench_deps, gtest_dep],
  ),
  depends: plugin,
  protocol: 'gtest',
  suite: 'tools',
  timeout: 120,
)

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
foreach name : ['bench', 'compare', 'demo', 'paper', 'report']
  scripts += {name: 'test_' + name + '.py'}
endforeach
foreach name, script : scripts
  test(
    name + '-commands',
    tool_python,
    args: [
      ['-B', '-m', 'pytest', '-q', '--tb=short', '-p', 'no:cacheprovider'],
      meson.current_source_dir() / script,
    ],
    depends: [experiment, measure, plugin, run_peer, name == 'hosts' ? [example, linphone_call] : []],
    env: {'MPFKF_BUILD_DIR': meson.project_build_root(), 'PYTHONPATH': tests_dir},
    suite: name == 'install' ? 'install' : 'tools',
    priority: name == 'install' ? 1 : 0,
    timeout: 1200,
  )
endforeach
