"""The coordinator on a mote: the mission runs at the root of the mesh, and any node may be that root."""
