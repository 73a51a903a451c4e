library_deps = [builtin_library_dep, call_dep, gmock_dep, gtest_dep]
test(
  'library',
  executable(
    'library_test',
    'library_test.cpp',
    'pace_test.cpp',
    '../engine/allocations.cpp',
    dependencies: library_deps,
    override_options: quick,
  ),
  protocol: 'gtest',
  suite: 'library',
  timeout: 240,
)
test(
  'library-threads',
  executable('threads_test', 'threads_test.cpp', dependencies: library_deps, override_options: quick),
  protocol: 'gtest',
  suite: 'threads',
  timeout: 120,
)

example = executable('example', '../../src/library/example.c', kwargs: strict_c)
# Debian 13's mediastreamer.pc names libraries that it does not have.
mediastreamer = cpp.find_library('mediastreamer2', required: false)
if mediastreamer.found()
  mediastreamer = [mediastreamer, dependency('ortp'), dependency('bctoolbox')]
else
  mediastreamer = dependency('mediastreamer', include_type: 'system', required: false, disabler: true)
endif
linphone_call = executable(
  'linphone_call',
  'linphone_call.c',
  dependencies: [mpfkf_dep, mediastreamer],
)
