soak = executable('soak', 'programme.cpp', 'soak.cpp', dependencies: live_element_dep)
test('soak', soak, args: [plugin_file, '0.3'], depends: plugin, suite: 'tools', timeout: 180)
test(
  'soak-verdict',
  executable('verdict_test', 'verdict_test.cpp', dependencies: [gtest_dep, support_dep]),
  protocol: 'gtest',
  suite: 'tools',
)
