"""What a study's `[optimise]` table asks, put as a problem for the search."""
