"""What a factory is: validated immutable types, and what follows from them without simulation."""
