"""What users ask for: a thin module for each verb."""
