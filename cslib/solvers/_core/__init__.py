"""What the solvers stand on: the input gate, batches, the matrix, shared iterations and the compiled kernels."""
