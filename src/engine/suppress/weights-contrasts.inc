// Written by ./run train, from its held-out calls.
// Removed 22.1 dB, voice kept 15.3 dB, the worst talkers -3.8 dB.
Contrast{2.5F, -1.0F, -6.0F}
