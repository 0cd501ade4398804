"""Users' own simulators, in place of the engine. Only Python code can name one, never a file."""
