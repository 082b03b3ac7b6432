"""The RQ worker, and the solver process that it gives each job to."""
