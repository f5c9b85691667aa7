"""The flow that hydrants can give to a fire."""
