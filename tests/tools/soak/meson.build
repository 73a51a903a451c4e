soak = executable('soak', 'programme.cpp', 'soak.cpp', dependencies: live_element_dep)
