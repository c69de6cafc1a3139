"""The ways in which seeds differ. Each draws one aspect of a case."""
