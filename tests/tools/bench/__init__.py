"""./run bench: CPU time and memory, beside SpeexDSP and WebRTC."""
