"""The refinement loop, its state and options, and the child process that carries out its steps."""
