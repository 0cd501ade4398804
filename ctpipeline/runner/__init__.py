"""Takes a procedure through its loop: fills each plan from the store or from workers."""
