phone = executable('phone', 'phone.cpp', dependencies: gst_dep, override_options: 'cpp_std=c++20')
