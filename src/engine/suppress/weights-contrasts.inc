// Written by ./run train, from its held-out calls.
// Removed 38.4 dB, voice kept 15.2 dB, the worst talkers -6.0 dB.
Contrast{1.45F, -0.5F, -6.0F}
