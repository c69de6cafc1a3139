"""The multiple travelling salesman walks problem: visit q nodes, besides the starts, at least cost."""

from coordinator.mtsw.graphs import METHODS, Answer, aggregation_graph, q_edge_forest, solve

__all__ = ["METHODS", "Answer", "aggregation_graph", "q_edge_forest", "solve"]
