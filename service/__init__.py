"""The HTTP API and the command line. Their Python names are not a public interface."""
