"""Keeps Document360 readers in step with SQS messages."""
