"""Keeps Document360 readers in step with SQS messages."""

__version__ = "2.0.0"
