"""What a flood or a landslide does to a network of either kind."""
