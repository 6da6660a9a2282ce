"""What producers send, and the event that they get back."""
