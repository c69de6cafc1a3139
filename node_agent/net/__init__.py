"""What a node knows of its neighbours, and how it gets frames across to them."""
