"""From a problem with functions of time to an ordinary one on a mesh, and its check."""
