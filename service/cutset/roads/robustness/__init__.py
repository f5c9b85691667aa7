"""Percolation and reinforcement of road networks (Li Jie and others, sections 2 and 3)."""
