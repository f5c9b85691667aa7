"""The declarations of this subject's analyses. Unlike the methods beside them, they may read the store."""
