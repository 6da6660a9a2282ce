"""What the function keeps in, and sends to, AWS."""
