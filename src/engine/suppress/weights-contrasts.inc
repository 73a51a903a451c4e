// Written by ./run train, from its held-out calls.
// Removed 22.6 dB, voice kept 15.0 dB, the worst talkers -4.7 dB.
Contrast{2.0F, -2.0F, -6.0F}
