"""From a plan to orders, and following the nodes until they have carried them out."""
