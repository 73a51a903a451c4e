reference = executable('reference', 'main.cpp', dependencies: interface_dep, override_options: quick)
test('reference', reference, args: ['--check', meson.project_source_root()], suite: 'interface')
