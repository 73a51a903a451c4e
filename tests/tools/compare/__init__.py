"""./run compare: echo removed and voice kept, beside SpeexDSP and WebRTC."""
