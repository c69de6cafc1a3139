"""Orders and reports by radio: they cross the tree of the mesh, to and from the coordinator at its root."""
