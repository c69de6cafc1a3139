"""The methods that prove a set of walks the best: integer programs, branching, and search over subsets."""
