"""Everything that touches Redis, and the processes that run jobs. Not a public interface."""
