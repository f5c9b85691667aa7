"""The assessment: a few figures for a board, and one ranked list of actions, for water and for roads."""
