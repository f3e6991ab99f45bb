"""Files in and out. Encoding, units and CRS are settled here, once."""
