"""Speed and memory. Each module has `measure()`, which yields figures."""
