"""One function per command: files in, a `Result` out."""
