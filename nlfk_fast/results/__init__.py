"""Result tables: their columns' units, their metadata, and their files."""
