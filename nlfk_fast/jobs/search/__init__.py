"""The search for the best setting: what is asked (`goal`, `space`), and how it is found (`method`)."""
