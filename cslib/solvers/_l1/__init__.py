"""Four methods that minimise an ℓ1 objective: homotopy, working set, FISTA and primal-dual."""
