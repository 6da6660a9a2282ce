"""The stack on this machine: ministack for AWS, and a stand-in for Document360. Never deployed."""
