"""The optimization methods. Each yields iterates, and leaves stopping to the driver."""
