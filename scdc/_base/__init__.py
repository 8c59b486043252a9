"""What every layer may use: checks, messages, threads, compiling and array types."""
