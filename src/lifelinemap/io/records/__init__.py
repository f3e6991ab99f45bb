"""Station records in, waveforms out. Units, components, gaps and time bases are settled here, once."""
