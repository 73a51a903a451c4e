# application/ is a project of its own, which test_install.py builds. This target only puts its
# source into the compilation database, for clang-tidy.
static_library('application', 'application/main.c', dependencies: gst_dep, build_by_default: false)
