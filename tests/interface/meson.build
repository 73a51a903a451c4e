test(
  'interface',
  executable(
    'interface_test',
    'interface_test.cpp',
    dependencies: [interface_dep, gtest_dep],
    override_options: quick,
  ),
  protocol: 'gtest',
  suite: 'interface',
)
