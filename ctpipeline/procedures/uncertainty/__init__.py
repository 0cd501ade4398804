"""How far limited data behind a model's inputs leave its answers open."""
