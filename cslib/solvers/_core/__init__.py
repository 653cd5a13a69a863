"""What the solvers share: the input checks and scaling, batches, and the matrix."""
