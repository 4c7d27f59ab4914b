"""One module for each further section of the benchmark."""
