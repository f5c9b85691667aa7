"""What tables, layers and records say about a water network's valves, pipes, customers and hydrants."""
