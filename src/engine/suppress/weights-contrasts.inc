// Written by ./run train, from its held-out calls.
// Removed 22.3 dB, voice kept 15.9 dB, the worst talkers -4.7 dB.
Contrast{1.45F, -0.5F, -3.0F}
