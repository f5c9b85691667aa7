"""Pipe replacement, sensor placement and rationing zones (Li 2008, chapter 4 and appendix A)."""
