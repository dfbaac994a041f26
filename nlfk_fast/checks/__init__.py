"""What is doubtful, and how it is said. Nothing that computes a result imports it."""
