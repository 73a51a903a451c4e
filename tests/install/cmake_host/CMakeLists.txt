# test_install.py puts tests/library/smoke.c beside this.
cmake_minimum_required(VERSION 3.16)
project(host C)

find_package(mpfkf 1.1 REQUIRED)
add_executable(smoke smoke.c)
target_link_libraries(smoke PRIVATE mpfkf::mpfkf)
