gtest_dep = dependency('gtest', main: true, required: tests_option)
double_fftw_dep = dependency('fftw3', required: tests_option)
if not gtest_dep.found() or not double_fftw_dep.found()
  subdir_done()
endif

subdir('support')
subdir('engine')
subdir('element')
