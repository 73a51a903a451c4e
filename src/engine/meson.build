# FFTW has one planner for each process, which takes no lock and keeps a host's settings. So we link
# a copy of our own, under other names and with all else local. That holds in a static build too.
# Where no such copy can be made, the built-in transform takes its place.
fftw_dep = dependency(get_option('gpl').disabled() ? '' : 'fftw3f', required: false)
objcopy = find_program('objcopy', required: false)
with_fftw = fftw_dep.found() and objcopy.found() and host_machine.system() != 'windows'
if with_fftw
  fftw_libdir = fftw_dep.get_variable('libdir')
  with_fftw = import('fs').is_file(fftw_libdir / 'libfftw3f.a')
endif
fft_name = with_fftw ? 'FFTW' : 'built-in'
binary_licence = with_fftw ? 'GPL-2.0-or-later' : 'LGPL-2.1-or-later'
fft_reason = ''
if not with_fftw
  fft_reason = get_option('gpl').disabled() ? ', since gpl is disabled' : ', since no static FFTW was found'
endif
summary({'FFT': fft_name + fft_reason, 'Licence of the binaries': binary_licence})

engine_deps = [dependency('threads')]
if with_fftw
  fftw_roots = []
  fftw_renaming = []
  foreach name : ['destroy_plan', 'execute_dft', 'plan_many_dft']
    fftw_roots += '-Wl,--undefined=fftwf_' + name
    fftw_renaming += ['--redefine-sym=fftwf_@0@=mpfkf_fftw_@0@'.format(name)]
    fftw_renaming += ['-G', 'mpfkf_fftw_' + name]
  endforeach
  fftw_object = custom_target(
    input: custom_target(
      output: 'fftw.o',
      command: [
        [cpp.cmd_array(), '-r', '-nostdlib', fftw_roots],
        ['-L' + fftw_libdir, '-l:libfftw3f.a', '-o', '@OUTPUT@'],
      ],
    ),
    output: 'private_fftw.o',
    command: [objcopy, fftw_renaming, '@INPUT@', '@OUTPUT@'],
  )
  engine_deps += declare_dependency(
    link_with: static_library('mpfkf-fftw', fftw_object, link_language: 'cpp', pic: true),
    dependencies: fftw_dep.partial_dependency(compile_args: true, includes: true),
  )
endif
configure_file(output: 'build_config.h', configuration: {
  'MPFKF_FFTW': with_fftw,
  'MPFKF_VERSION': '"@0@"'.format(meson.project_version()),
})

# These let the compiler vectorise square roots, selections and marked sums. Unlike -ffast-math,
# they keep NaN and infinity, and link no code that changes the host's floating-point mode.
engine_args = cpp.get_supported_arguments('-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math')
# GCC would copy and clear short arrays with `rep movs` and `rep stos`, which are slow to start.
copy_args = cpp.get_supported_arguments('-mstringop-strategy=libcall')
engine_args += copy_args
# Newer Meson turns on libstdc++'s bounds checks, and no loop with one is vectorised. The builds with
# a sanitizer keep them.
unchecked_args = []
if get_option('b_sanitize') == 'none'
  engine_args += '-U_GLIBCXX_ASSERTIONS'
else
  # The checks of pointers and of scopes force each temporary of a loop onto the stack, and either
  # more than doubles the time. AddressSanitizer still reports a null or stray access.
  unchecked_args += '-fno-sanitize=null,alignment,object-size,vptr,pointer-overflow'
  unchecked_args += '-fno-sanitize-address-use-after-scope'
  # For speed too: ./run builds everything else at -O1 under a sanitizer.
  unchecked_args += '-O2'
endif
# MinGW's GCC does not align the stack for AVX (its bug 54412).
if host_machine.system() == 'windows' and cpp.get_id() == 'gcc'
  engine_args += '-Wa,-muse-unaligned-vector-move'
endif

weights_sources = []
foreach function, file : {'echo_weights': 'weights.bin', 'noise_weights': 'noise-weights.bin'}
  weights_sources += custom_target(
    input: ['suppress/embed.py', 'suppress' / file],
    output: function + '.cpp',
    command: [find_program('python3', native: true), '@INPUT0@', function, '@INPUT1@', '@OUTPUT@'],
  )
endforeach

# No index in the networks depends on the audio, and checks of their products would take most of a
# sanitizer's time.
network_lib = static_library(
  'mpfkf-network',
  'suppress/network.cpp',
  cpp_args: [engine_args, get_option('b_sanitize') == 'none' ? [] : ['-fno-sanitize=all', '-O3']],
  override_options: ['cpp_std=c++20'],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

engine_lib = static_library(
  'mpfkf-engine',
  'analysis/channel_analysis.cpp',
  'analysis/frame_buffer.cpp',
  'analysis/levels.cpp',
  'analysis/onsets.cpp',
  'analysis/phat_frames.cpp',
  'analysis/reference_analysis.cpp',
  'analysis/stft.cpp',
  'array/channel_selector.cpp',
  'array/wiener_filter.cpp',
  'beamformer.cpp',
  'channel_canceller.cpp',
  'control/belief.cpp',
  'control/change_detector.cpp',
  'control/cues.cpp',
  'control/echo_state.cpp',
  'control/observer.cpp',
  'control/room_ledger.cpp',
  'control/wiring_check.cpp',
  'delay/aligner.cpp',
  'delay/excess_energy.cpp',
  'delay/copy_detector.cpp',
  'delay/delay_estimator.cpp',
  'delay/drift_tracker.cpp',
  'delay/fractional_delay.cpp',
  'delay/gcc_phat.cpp',
  'delay/loop_finder.cpp',
  'delay/onset_correlator.cpp',
  'delay/precursor_meter.cpp',
  'delay/room_matcher.cpp',
  'delay/room_prefilter.cpp',
  'delay/speed_check.cpp',
  'delay/tap_profile.cpp',
  'delay/timing_error.cpp',
  'dsp/builtin_transform.cpp',
  'dsp/complex_fft.cpp',
  'dsp/fft.cpp',
  'dsp/simd.cpp',
  'echo_canceller.cpp',
  'filter/adaptive_filter.cpp',
  'filter/declicker.cpp',
  'filter/far_spectra.cpp',
  'filter/filter_state.cpp',
  'filter/gain_tracker.cpp',
  'filter/kalman_filter.cpp',
  'filter/known_room.cpp',
  'filter/process_noise.cpp',
  'filter/reverb_model.cpp',
  'filter/subtractor.cpp',
  'input/microphone_block.cpp',
  'input/reference_buffer.cpp',
  'input/reference_history.cpp',
  'monitor/echo_likelihood.cpp',
  'monitor/spectral_correlation.cpp',
  'output/gain_control.cpp',
  'output/high_pass.cpp',
  'output/meter.cpp',
  'output/output_stage.cpp',
  'output/voice_level.cpp',
  'path/path_model.cpp',
  'settings.cpp',
  'suppress/byte_matrix.cpp',
  'suppress/drone_remover.cpp',
  'suppress/echo_features.cpp',
  'suppress/echo_gate.cpp',
  'suppress/echo_suppressor.cpp',
  'suppress/gains.cpp',
  'suppress/howl_suppressor.cpp',
  'suppress/loop_suppressor.cpp',
  'suppress/noise_features.cpp',
  'suppress/noise_floor.cpp',
  'suppress/noise_suppressor.cpp',
  'suppress/suppressor.cpp',
  with_fftw ? 'dsp/fftw_transform.cpp' : [],
  weights_sources,
  cpp_args: [engine_args, unchecked_args],
  cpp_pch: 'pch/engine_pch.h',
  link_whole: network_lib,
  dependencies: engine_deps,
  override_options: ['cpp_std=c++20'],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
engine_dep = declare_dependency(
  link_with: engine_lib,
  include_directories: include_directories('.'),
  dependencies: engine_deps,
)
