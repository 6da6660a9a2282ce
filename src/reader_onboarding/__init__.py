"""Creates Document360 readers from SQS messages."""
