if not tests_option.allowed()
  subdir_done()
endif
if not add_languages('c', native: false, required: tests_option)
  subdir_done()
endif
# This one needs nothing else, so it runs on every platform.
strict_c = {'dependencies': mpfkf_dep, 'c_args': '-pedantic', 'override_options': 'c_std=c99'}
test(
  'library-smoke',
  executable('smoke', 'library/smoke.c', kwargs: strict_c),
  suite: 'library',
  timeout: 120,
)

gtest_dep = dependency('gtest', main: true, required: tests_option)
double_fftw_dep = dependency('fftw3', required: tests_option)
if not gtest_dep.found() or not double_fftw_dep.found()
  subdir_done()
endif

# The time goes into the product, and the tests compile twice as fast like this.
quick = ['optimization=1']
tests_dir = meson.current_source_dir()
subdir('support')
subdir('engine')
gmock_dep = dependency('gmock', required: tests_option, disabler: true)
subdir('library')
host_fftw_dep = dependency('fftw3f', required: tests_option)
fftw_omp_dep = cpp.find_library('fftw3f_omp', required: false)
if host_fftw_dep.found() and fftw_omp_dep.found()
  test(
    'fftw-host',
    executable(
      'fftw_host_test',
      'engine/fftw_host_test.cpp',
      dependencies: [engine_dep, fftw_omp_dep, host_fftw_dep, gtest_dep, support_dep],
    ),
    protocol: 'gtest',
    suite: 'engine',
    timeout: 300,
  )
endif
subdir('interface')
subdir('tools/reference')
subdir('tools/paper')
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
subdir('tools')
