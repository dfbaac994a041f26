"""Wave theories and sea states, as plain arrays."""
