test(
  'paper',
  executable(
    'paper_test',
    'oracle.cpp',
    'oracle_test.cpp',
    'section_4_1_test.cpp',
    link_with: learning_lib,
    dependencies: [gtest_dep, paper_deps],
  ),
  protocol: 'gtest',
  suite: 'paper',
  timeout: 120,
)
