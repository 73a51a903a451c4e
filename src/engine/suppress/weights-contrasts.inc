// Written by ./run train, from its held-out calls.
// Removed 22.1 dB, voice kept 15.6 dB, the worst talkers -3.9 dB.
Contrast{1.45F, -0.5F, -3.0F}
