"""From a Problem to one certified local optimum. Nothing here knows the text of a request."""
