"""How compiled code is built: compilation, vectors, logarithms, dense algebra and threads."""
